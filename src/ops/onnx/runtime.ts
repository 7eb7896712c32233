import type * as Ort from 'onnxruntime-web';
import { messageOf, SottoError } from '../../errors.ts';
import { fetchAsset, importAsset } from '../../platform/fetch-asset.ts';

export type Runtime = typeof Ort;

/** One of onnxruntime-web's builds for WebGPU, by the URLs of its files. */
export interface RuntimeFiles {
  mjs: string;
  wasm: string;
}

/**
 * Sotto's build gzips a binary that is too large for some hosts. If the host marks it as gzipped, the browser has
 * unzipped it already.
 */
function unzipped(bytes: Uint8Array<ArrayBuffer>): BodyInit {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  return isGzip ? new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip')) : bytes;
}

/**
 * onnxruntime-web fetches its wasm with no timeout or retry, and never frees bytes that are passed to it. So the wasm
 * is fetched here, and `fetch` is replaced to answer onnxruntime-web's one request with it.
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
  // This entry point works with the JSPI binary too. The JSPI entry point differs only in its default file names.
  const runtime = await importAsset('onnxruntime-web', () => import('onnxruntime-web/webgpu'));
  if (!runtime.env.wasm.wasmPaths)
    await Promise.all([fetchWasm(wasm), importAsset(mjs, () => import(/* @vite-ignore */ mjs))]);
  return runtime;
}

/** Loads onnxruntime-web. It needs no threads, since the GPU does its work. */
export async function loadRuntime(files: RuntimeFiles): Promise<Runtime> {
  const { mjs, wasm } = files;
  // The code 'backend-failed' moves the encoder to the processor, if the options allow that.
  const runtime = await fetchRuntime(files).catch((cause: unknown) => {
    throw new SottoError('backend-failed', messageOf(cause), { cause });
  });
  runtime.env.wasm.wasmPaths = { mjs, wasm };
  runtime.env.wasm.numThreads = 1;
  runtime.env.logLevel = 'error';
  return runtime;
}
