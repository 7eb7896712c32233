import vadModel from '@ricky0123/vad-web/dist/silero_vad_v6.onnx?url';
import { wrap } from 'comlink';
import mjs from 'onnxruntime-web/ort-wasm-simd-threaded.mjs?url';
import wasm from 'onnxruntime-web/ort-wasm-simd-threaded.wasm?url';
import workerUrl from '../../src/workers/audio.ts?worker&url';
import { keepErrorCodes } from '../../src/workers/errors-across.ts';

const absolute = (url) => new URL(url, location.href).href;

export const AUDIO_FILES = {
  runtime: { build: 'wasm', mjs: absolute(mjs), wasm: absolute(wasm) },
  vadModel: absolute(vadModel),
};

keepErrorCodes();

export async function startAudioWorker() {
  const worker = new Worker(workerUrl, { type: 'module' });
  const audio = wrap(worker);
  await audio.init(AUDIO_FILES);
  return { audio, terminate: () => worker.terminate() };
}

export async function allSteps(reader) {
  const steps = [];
  do steps.push(await reader.next());
  while (!steps.at(-1).done);
  return steps;
}

export const closedWindows = (steps) => steps.filter((step) => step.window && !step.partial).map((step) => step.window);
