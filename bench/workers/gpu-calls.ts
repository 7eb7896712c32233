// Counts a GPU's calls for single clips.
import { readFile } from '../../src/audio/file-reader.ts';
import { VoiceDetector } from '../../src/audio/vad/detector.ts';
import { loadSilero } from '../../src/audio/vad/silero.ts';
import { Recognizer } from '../../src/decoding/recognizer.ts';
import type { DecodeSettings, WindowRequest } from '../../src/decoding/types.ts';
import { compileModel } from '../../src/model/model.ts';
import { loadPack } from '../../src/pack/load.ts';
import { tally } from './dry-gpu.ts';
import { eachOf } from './source-model.ts';
import { openTwin } from './twin.ts';

export interface CallsRequest {
  model: string;
  urls: string[];
  /** Each is counted apart. */
  settings: Partial<DecodeSettings>[];
}

/** One clip's. `dispatches` leaves out the encoder's. */
export interface Calls {
  text: string;
  tokens: number;
  passes: number;
  dispatches: number;
  readbacks: number;
}

const VAD = '/node_modules/@ricky0123/vad-web/dist/silero_vad_v6.onnx';
const USUAL: WindowRequest = {
  language: 'en',
  task: 'transcribe',
  prompt: '',
  beams: 1,
  decoding: 'parallel',
  phrases: '',
  history: { seconds: {} },
};

async function count({ model: name, urls, settings }: CallsRequest): Promise<{ calls: Calls[][]; encoder: number }> {
  const pack = await loadPack(new URL(`/models/${name}/`, location.href).href);
  const silero = await loadSilero(new URL(VAD, location.href).href);
  const twin = await openTwin(pack.weights);
  let encoder = 0;
  const model = await compileModel(pack, twin.backend, {
    async run(feeds) {
      const before = tally.dispatches;
      const result = await twin.encoder.run(feeds);
      [encoder, tally.dispatches] = [tally.dispatches - before, before];
      return result;
    },
  });
  const recognizer = new Recognizer(pack, model);

  async function transcribe(url: string, changes: Partial<DecodeSettings>): Promise<Calls> {
    const source = { kind: 'blob', blob: await (await fetch(url)).blob() } as const;
    const reader = readFile(source, () => new VoiceDetector(silero), model.dimensions.melBins);
    const own = { text: '', tokens: 0, passes: 0 };
    Object.assign(tally, { dispatches: 0, readbacks: 0 });
    for (let done = false; !done; ) {
      const step = await reader.next();
      done = step.done;
      if (!step.window) continue;
      const [{ tokens, cost }] = await recognizer.recognize([step.window], { ...USUAL, ...changes }, {});
      own.text += model.vocabulary.pieces(tokens).join('');
      own.tokens += cost.tokens;
      own.passes += cost.decoderPasses;
    }
    reader.close();
    return { ...own, dispatches: tally.dispatches, readbacks: tally.readbacks };
  }
  const calls: Calls[][] = [];
  for (const changes of settings) calls.push(await eachOf(urls, (url) => transcribe(url, changes)));
  return { calls, encoder };
}

self.onmessage = ({ data }: MessageEvent<CallsRequest>) => count(data).then(self.postMessage, reportError);
