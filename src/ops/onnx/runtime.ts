import type * as Ort from 'onnxruntime-web';
import { sameOriginScript } from '../../platform/worker-url.ts';
import type { BackendName } from '../../transcript/types.ts';

export type Runtime = typeof Ort;

/** One of onnxruntime-web's two builds, by the URLs of its files. The WebGPU build has the CPU provider too. */
export interface RuntimeFiles {
  build: BackendName;
  mjs: string;
  wasm: string;
}

/** onnxruntime-web starts its threads straight from its script's URL, which browsers refuse on a second origin. */
function allowThreadsFrom(script: string): void {
  if (sameOriginScript(script) === script) return;
  globalThis.Worker = class extends Worker {
    constructor(url: string | URL, options?: WorkerOptions) {
      super(sameOriginScript(url), options);
    }
  };
}

/** Loads onnxruntime-web. A worker can hold one build, and its threads are fixed by the first session. */
export async function loadRuntime({ build, mjs, wasm }: RuntimeFiles, threads: number): Promise<Runtime> {
  const runtime = build === 'webgpu' ? await import('onnxruntime-web/webgpu') : await import('onnxruntime-web/wasm');
  runtime.env.wasm.wasmPaths = { mjs, wasm };
  runtime.env.wasm.numThreads = globalThis.crossOriginIsolated ? threads : 1;
  if (runtime.env.wasm.numThreads > 1) allowThreadsFrom(mjs);
  runtime.env.logLevel = 'error';
  return runtime;
}
