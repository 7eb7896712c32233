// Counts a GPU's calls without waiting for a software adapter. Every program runs twice: on WebGPU with nothing
// launched, for the count, and on the CPU kernels, whose values steer the decoding.
import { readFile } from '../../src/audio/file-reader.ts';
import { VoiceDetector } from '../../src/audio/vad/detector.ts';
import { loadSilero } from '../../src/audio/vad/silero.ts';
import { Recognizer } from '../../src/decoding/recognizer.ts';
import type { DecodeSettings, WindowRequest } from '../../src/decoding/types.ts';
import { compileModel } from '../../src/model/model.ts';
import { followThrough } from '../../src/model/pass-results.ts';
import type { Backend, Feeds, Program } from '../../src/ops/ops.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { DEFAULT_CHOICES } from '../../src/ops/webgpu/variants.ts';
import type { Matrix } from '../../src/ops/weights.ts';
import { loadPack } from '../../src/pack/load.ts';
import { encoderOn } from '../../src/workers/processor.ts';
import { launchNothing, openDevice, openEncoder, tally } from './dry-gpu.ts';
import { eachOf } from './source-model.ts';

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

/** What a back end that queues passes would give. */
async function runQueued(program: Program<string>, feeds: Feeds): Promise<Record<string, Matrix>> {
  const { pass, followUps = [], aligned = [0] } = feeds;
  const first = await program.run({ ...feeds, aligned, followUps: undefined });
  if (!pass || followUps.length === 0) return first;
  const passes = await followThrough(pass, followUps, async (own, step) =>
    step ? (await program.run({ pass: own, aligned: [0] })).choices : first.choices,
  );
  const data = Float32Array.from(passes.flatMap(({ choices }) => [...choices.data]));
  return { ...first, choices: { ...first.choices, data, rows: data.length / first.choices.width } };
}

function twin(counted: Backend, computing: Backend): Backend {
  async function both<Output extends string>(compile: (backend: Backend) => Promise<Program<Output>>) {
    const [dry, real] = [await compile(counted), await compile(computing)];
    return { run: (feeds: Feeds) => dry.run(feeds).then(() => runQueued(real, feeds)) };
  }
  return {
    ...counted,
    compile: (network) => both((backend) => backend.compile(network)),
    compileSketcher: (network) => both((backend) => backend.compileSketcher(network)),
  };
}

async function count({ model: name, urls, settings }: CallsRequest): Promise<{ calls: Calls[][]; encoder: number }> {
  launchNothing();
  const pack = await loadPack(new URL(`/models/${name}/`, location.href).href);
  const [device, silero] = [await openDevice(), await loadSilero(new URL(VAD, location.href).href)];
  const processor = await createSimdBackend({ threads: 1 });
  const backend = twin(createWebGpuBackend({ gpu: new Gpu(device), choices: DEFAULT_CHOICES }), processor);
  let encoder = 0;
  const [dry, real] = [await openEncoder(device, pack.weights), await encoderOn(processor, pack.weights)];
  const model = await compileModel(pack, backend, {
    async run(feeds) {
      // Its count is the same for every window.
      if (encoder === 0) {
        await dry.run(feeds);
        [encoder, tally.dispatches] = [tally.dispatches, 0];
      }
      return real.run(feeds);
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
