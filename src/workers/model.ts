import { expose, type Remote, releaseProxy } from 'comlink';
import type { AudioWindow } from '../audio/types.ts';
import { Recognizer } from '../decoding/recognizer.ts';
import type { WindowRequest, WindowResult } from '../decoding/types.ts';
import { asSottoError, SottoError, type Warning } from '../errors.ts';
import { compileModel } from '../model/model.ts';
import type { RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Capabilities } from '../pack/capabilities.ts';
import { loadPack } from '../pack/load.ts';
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

export type LoadEvent = { stage: 'download' | 'prepare'; loaded: number; total: number } | { warning: Warning };

let recognizer: Recognizer | undefined;
let queue: Promise<unknown> = Promise.resolve();
const running = new Map<number, AbortController>();

/** The model runs one thing at a time. */
function inTurn<T>(work: (recognizer: Recognizer) => Promise<T>): Promise<T> {
  const result = queue.then(() => {
    if (!recognizer) throw new SottoError('internal', 'The model worker was used before load(); please report it.');
    return work(recognizer);
  });
  queue = result.catch(() => {});
  return result;
}

/** Begun after a window is done, so that adapters never delay the first text. A failure shows when a job needs them. */
function fetchAdapters(request: WindowRequest, language: string): void {
  recognizer
    ?.prefetch(request, language)
    .then(() => inTurn((ready) => ready.prepare()))
    .catch(() => {});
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
  ): Promise<{ info: ModelInfo; placement: Placement }> {
    let bytes = 0;
    const [pack, prepare] = await Promise.all([
      loadPack(url, {
        onProgress(loaded, total) {
          bytes = total;
          tell({ stage: 'download', loaded, total });
        },
        onWarning: (warning) => tell({ warning }),
      }),
      openHardware(planned, files).catch(backendFailed),
    ]);
    await tell({ stage: 'prepare', loaded: bytes, total: bytes });
    const hardware = await prepare(pack.weights).catch(backendFailed);
    const model = await compileModel(pack, hardware.backend, hardware.compileEncoder).catch(backendFailed);
    if (!hardware.backend.rereadsWeights) pack.freeShards();
    recognizer = new Recognizer(pack, model, hardware.gpuTimings);
    const info = { name: pack.name, melBins: pack.weights.dimensions.melBins, ...pack.capabilities };
    return { info, placement: hardware.placement };
  },

  /** Calls are answered in the order that they come. `id` names the call for `cancel`. */
  async recognize(
    id: number,
    windows: readonly AudioWindow[],
    request: WindowRequest,
    onSketch?: (text: string) => void,
  ): Promise<WindowResult[]> {
    const stopper = new AbortController();
    running.set(id, stopper);
    try {
      const results = await inTurn((ready) => ready.recognize(windows, request, { signal: stopper.signal, onSketch }));
      setTimeout(fetchAdapters, 0, request, results[0].words.at(-1)?.language ?? request.language ?? 'en');
      return results;
    } finally {
      running.delete(id);
      noteGarbage(windows);
      (onSketch as Remote<() => void> | undefined)?.[releaseProxy]();
    }
  },

  cancel(id: number): void {
    running.get(id)?.abort();
  },
};

/** What the model worker offers through comlink. */
export type ModelWorker = typeof modelWorker;

keepErrorCodes();
expose(modelWorker);
