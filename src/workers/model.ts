import { expose, type Remote, releaseProxy } from 'comlink';
import type { AudioWindow } from '../audio/types.ts';
import { Recognizer } from '../decoding/recognizer.ts';
import type { WindowRequest, WindowResult } from '../decoding/types.ts';
import { asSottoError, SottoError, type Warning } from '../errors.ts';
import { compileModel, type Model } from '../model/model.ts';
import type { RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Matrix } from '../ops/weights.ts';
import { isLikelyIn } from '../pack/capabilities.ts';
import { loadPack } from '../pack/load.ts';
import type { Capabilities } from '../pack/types.ts';
import { free } from '../platform/free.ts';
import { assignSpeakers } from '../speakers/assign.ts';
import { compileEmbedder, type Embedder, fetchVoiceNetwork } from '../speakers/embedder.ts';
import { keepErrorCodes } from './errors-across.ts';
import { noteGarbage } from './garbage.ts';
import { openHardware } from './hardware.ts';
import { holdLifeLock } from './life-sign.ts';
import { type Placement, type Plan, plan } from './placement.ts';

/** What the page needs to know of a loaded model. */
export interface ModelInfo extends Capabilities {
  name: string;
  melBins: number;
}

export type LoadEvent =
  { stage: 'download' | 'convert' | 'prepare'; loaded: number; total: number } | { warning: Warning };

interface Loaded {
  model: Model;
  recognizer: Recognizer;
}

/** Of audio between collections. Each costs a twentieth of a window's time, because the tokenizer has so many objects. */
const GARBAGE_SECONDS = 150;

let loaded: Loaded | undefined;
let embedder: Promise<Embedder> | undefined;
/** The last list that came. A request without one has the same. */
let phrases = '';
let queue: Promise<unknown> = Promise.resolve();
const running = new Map<number, AbortController>();

/** The model runs one thing at a time. */
function inTurn<T>(work: (loaded: Loaded) => Promise<T>): Promise<T> {
  const result = queue.then(() => {
    if (!loaded) throw new SottoError('internal', 'The model worker was used before load(); please report it.');
    return work(loaded);
  });
  queue = result.catch(() => {});
  return result;
}

/** Compiles the sketcher as soon as it arrives, so that the first window need not wait. A job reports any failure. */
function prepareSketcher({ adapters: { sketcher } }: Recognizer): void {
  sketcher
    .fetch()
    .then(() => inTurn(() => sketcher.get()))
    .catch(() => {});
}

/** The download is not queued with `inTurn`, so that it blocks no other job. After a failure, the next call tries again. */
function embedderFrom(url: string): Promise<Embedder> {
  embedder ??= fetchVoiceNetwork(url)
    .then((file) => inTurn(({ model }) => compileEmbedder(model.backend, file, model.dimensions.melBins)))
    .catch((thrown: unknown) => {
      embedder = undefined;
      throw thrown;
    });
  return embedder;
}

function forget(windows: readonly AudioWindow[]): void {
  for (const { mel } of windows) free(mel);
  noteGarbage(windows, GARBAGE_SECONDS);
}

function backendFailed(thrown: unknown): never {
  throw asSottoError(thrown, 'backend-failed', 'The model could not be set up on this device');
}

const modelWorker = {
  holdLifeLock,
  plan,

  async load(
    url: string,
    planned: Plan,
    files: RuntimeFiles,
    tell: (event: LoadEvent) => void,
    fetchFromHub?: () => Promise<void>,
  ): Promise<{ info: ModelInfo; placement: Placement }> {
    const [pack, prepare] = await Promise.all([
      loadPack(url, {
        onProgress: (done, total) => tell({ stage: 'download', loaded: done, total }),
        onWarning: (warning) => tell({ warning }),
        fetchFromHub,
      }),
      openHardware(planned, files).catch(backendFailed),
    ]);
    await tell({ stage: 'prepare', loaded: pack.bytes, total: pack.bytes });
    const hardware = await prepare(pack.weights).catch(backendFailed);
    const model = await compileModel(pack, hardware.backend, hardware.encoder).catch(backendFailed);
    if (!hardware.backend.rereadsWeights) pack.freeShards();
    loaded = { model, recognizer: new Recognizer(pack, model, hardware.gpuTimings) };
    if (isLikelyIn(pack.capabilities, pack.adapterLanguage)) setTimeout(prepareSketcher, 0, loaded.recognizer);
    const info = { name: pack.name, melBins: pack.weights.dimensions.melBins, ...pack.capabilities };
    return { info, placement: hardware.placement };
  },

  /** Downloads are awaited before `inTurn`, so that they block no other job. `id` names the call for `cancel`. */
  async recognize(
    id: number,
    windows: readonly AudioWindow[],
    sent: Omit<WindowRequest, 'phrases'> & { phrases?: string },
    onSketch?: (text: string) => void,
  ): Promise<WindowResult[]> {
    phrases = sent.phrases ?? phrases;
    const request = { ...sent, phrases };
    const stopper = new AbortController();
    running.set(id, stopper);
    try {
      await loaded?.recognizer.fetch(request);
      return await inTurn(({ recognizer }) =>
        recognizer.recognize(windows, request, { signal: stopper.signal, onSketch }),
      );
    } finally {
      running.delete(id);
      forget(windows);
      (onSketch as Remote<() => void> | undefined)?.[releaseProxy]();
    }
  },

  /** Starts encoding a window early. It skips `inTurn`, since it is meant to overlap the decoding of other windows. */
  expect(mel: Float32Array): void {
    if (!loaded) return;
    const width = loaded.model.dimensions.melBins;
    loaded.model.expect({ rows: mel.length / width, width, data: mel });
  },

  /** The voice network's vectors for each window. The network is at `url`. */
  async embedVoices(windows: readonly AudioWindow[], url: string): Promise<Matrix[]> {
    const embed = await embedderFrom(url);
    return inTurn(() => Promise.all(windows.map(embed))).finally(() => forget(windows));
  },

  assignSpeakers,

  cancel(id: number): void {
    running.get(id)?.abort();
  },
};

/** What the model worker offers through comlink. */
export type ModelWorker = typeof modelWorker;

keepErrorCodes();
expose(modelWorker);
