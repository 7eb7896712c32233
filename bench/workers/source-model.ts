import { readFile } from '../../src/audio/file-reader.ts';
import { CHUNK } from '../../src/audio/speech-spans.ts';
import type { AudioWindow } from '../../src/audio/types.ts';
import { compileModel, type Model } from '../../src/model/model.ts';
import { createSimdBackend } from '../../src/ops/simd/backend.ts';
import { loadPack } from '../../src/pack/load.ts';
import { readSafetensors, type Safetensors } from '../../src/pack/safetensors.ts';
import { encoderOn } from '../../src/workers/processor.ts';

/** A pack on the CPU kernels, in this worker. */
export async function openModel(
  name: string,
  threads = navigator.hardwareConcurrency,
): Promise<{ model: Model; adapter(name: string): Promise<Safetensors> }> {
  const pack = await loadPack(new URL(`/models/${name}/`, location.href).href);
  const backend = await createSimdBackend({ threads });
  const model = await compileModel(pack, backend, await encoderOn(backend, pack.weights));
  return { model, adapter: async (adapter) => readSafetensors(await pack.readAdapter(adapter), adapter) };
}

const ALL_SPEECH = { judge: async ({ length }: Float32Array) => new Float32Array(length / CHUNK).fill(1) };

/** Up to `count` of a recording's first windows, without voice detection. */
export async function readWindows(url: string, melBins: number, count: number): Promise<AudioWindow[]> {
  const reader = readFile({ kind: 'blob', blob: await (await fetch(url)).blob() }, () => ALL_SPEECH, melBins);
  const windows: AudioWindow[] = [];
  while (windows.length < count) {
    const { window } = await reader.next();
    if (!window) break;
    windows.push(window);
  }
  reader.close();
  if (windows.length === 0) throw new Error(`${url} holds no audio.`);
  return windows;
}

/** Encodes a clip's first 30 s. */
export async function encodeClip(model: Model, url: string): Promise<AudioWindow> {
  const { melBins } = model.dimensions;
  const [window] = await readWindows(url, melBins, 1);
  await model.encode({ rows: window.mel.length / melBins, width: melBins, data: window.mel });
  return window;
}

/** Does a task for each item in turn, telling how far it is. */
export async function eachOf<Item, Result>(items: Item[], task: (item: Item) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) {
    if (results.push(await task(item)) % 100 === 0) console.info(`${results.length} of ${items.length}`);
  }
  return results;
}
