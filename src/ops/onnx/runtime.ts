import type * as Ort from 'onnxruntime-web';
import { messageOf, SottoError } from '../../errors.ts';
import { fetchAsset, importAsset } from '../../platform/fetch-asset.ts';

export type Runtime = typeof Ort;

/** One of onnxruntime-web's builds for WebGPU, by the URLs of its files. */
export interface RuntimeFiles {
  mjs: string;
  wasm: string;
}

/** The build gzips a binary that is too large to host. Some hosts send that as an encoding, which the browser undoes. */
function unzipped(bytes: Uint8Array<ArrayBuffer>): BodyInit {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  return isGzip ? new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip')) : bytes;
}

/**
 * onnxruntime-web fetches its wasm with no timeout or retry, and keeps for good any bytes that it is given instead. So
 * they are fetched here, and its one request is answered with them.
 */
async function fetchWasm(url: string): Promise<void> {
  const headers = { 'Content-Type': 'application/wasm' };
  const response = await fetchAsset(url, 'onnxruntime-web', (bytes) => new Response(unzipped(bytes), { headers }));
  const realFetch = globalThis.fetch;
  globalThis.fetch = async (...request) => {
    if (request[0] !== url) return realFetch(...request);
    globalThis.fetch = realFetch;
    return response;
  };
}

async function fetchRuntime({ mjs, wasm }: RuntimeFiles): Promise<Runtime> {
  // The WebGPU entry point drives the JSPI binary too: that build's own differs only in the files that it names.
  const runtime = await importAsset('onnxruntime-web', () => import('onnxruntime-web/webgpu'));
  if (!runtime.env.wasm.wasmPaths)
    await Promise.all([fetchWasm(wasm), importAsset(mjs, () => import(/* @vite-ignore */ mjs))]);
  return runtime;
}

/** Loads onnxruntime-web. It needs no threads, since the GPU does its work. */
export async function loadRuntime(files: RuntimeFiles): Promise<Runtime> {
  const { mjs, wasm } = files;
  // With this code, the work moves to the processor, if that is allowed.
  const runtime = await fetchRuntime(files).catch((cause: unknown) => {
    throw new SottoError('backend-failed', messageOf(cause), { cause });
  });
  runtime.env.wasm.wasmPaths = { mjs, wasm };
  runtime.env.wasm.numThreads = 1;
  runtime.env.logLevel = 'error';
  return runtime;
}
