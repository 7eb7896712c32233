// Every file that Sotto loads is named here, on the page's side, so that a user's bundler finds and copies them all.
import vadModel from '@ricky0123/vad-web/dist/silero_vad_v6.onnx?url';
import asyncifyMjs from 'onnxruntime-web/ort-wasm-simd-threaded.asyncify.mjs?url';
import asyncifyWasm from 'onnxruntime-web/ort-wasm-simd-threaded.asyncify.wasm?url';
import jspiMjs from 'onnxruntime-web/ort-wasm-simd-threaded.jspi.mjs?url';
import jspiWasm from 'onnxruntime-web/ort-wasm-simd-threaded.jspi.wasm?url';
import captureWorklet from '../audio/capture-worklet.ts?worker&url';
import type { RuntimeFiles } from '../ops/onnx/runtime.ts';
import voiceNetwork from '../speakers/voices.lazy.safetensors?url';
import audioWorker from '../workers/audio.ts?worker&url';
import hubWorker from '../workers/hub.lazy.ts?worker&url';
import modelWorker from '../workers/model.ts?worker&url';

const FILES = { audioWorker, hubWorker, modelWorker, captureWorklet, vadModel, voiceNetwork };

/** Vite 7's development server moves the library's code to a folder of its own, and leaves the other files behind. */
export const libraryUrl = (url: string): string =>
  new URL(url, globalThis.location.href).href.replace(/(?<=\/node_modules\/)\.vite\/deps\//, 'sotto-asr/dist/lib/');

export function assetUrl(name: keyof typeof FILES): string {
  return libraryUrl(FILES[name]);
}

export function runtimeFiles(): RuntimeFiles {
  // With JavaScript Promise Integration, wasm can wait for the GPU without Asyncify's 10 MB of rewritten code.
  const [mjs, wasm] = 'Suspending' in WebAssembly ? [jspiMjs, jspiWasm] : [asyncifyMjs, asyncifyWasm];
  return { mjs: libraryUrl(mjs), wasm: libraryUrl(wasm) };
}
