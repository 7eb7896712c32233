// Layers that a compact pack stores deflated. See docs/pack-format.md. training/quantize/blocks.py writes them.
import { BLOCK, MAX_BITS, MIN_BITS, packBlocks } from '../ops/blocks.ts';
import type { Manifest, TensorEntry } from './manifest.ts';
import { bytesAt, damagedTensor } from './tensors.ts';

const CLASSES = 256;

/** Undefined unless the stream is sound, and has exactly `length` bytes. */
async function inflate(deflated: Uint8Array, length: number): Promise<Uint8Array | undefined> {
  const bytes = new Uint8Array(length);
  const stream = new Blob([deflated as Uint8Array<ArrayBuffer>]).stream();
  const reader = stream.pipeThrough(new DecompressionStream('deflate-raw')).getReader();
  for (let filled = 0; ; ) {
    const chunk = await reader.read().catch(() => undefined);
    if (!chunk || chunk.done) return chunk && filled === length ? bytes : undefined;
    if (filled + chunk.value.length > length) return reader.cancel().then(() => undefined);
    bytes.set(chunk.value, filled);
    filled += chunk.value.length;
  }
}

/** `sorted` has the rows in order of their classes, and those of a class in their own order. */
function unsorted(sorted: Uint8Array, classes: Uint8Array): Uint8Array {
  const [rows, width, next] = [
    new Uint8Array(sorted.length),
    sorted.length / classes.length,
    new Uint32Array(CLASSES + 1),
  ];
  for (const own of classes) next[own + 1] += width;
  for (let own = 1; own < CLASSES; own++) next[own] += next[own - 1];
  for (const [row, own] of classes.entries()) {
    rows.set(sorted.subarray(next[own], next[own] + width), row * width);
    next[own] += width;
  }
  return rows;
}

async function blocksOf(manifest: Manifest, name: string, shards: readonly Uint8Array[]): Promise<Uint8Array> {
  const { shape, bits = 0, bytes = 0 } = manifest.tensors[name];
  const [outputs, inputs] = shape;
  const [weights, blocks] = [outputs * inputs, (outputs * inputs) / BLOCK];
  // No weight takes less than a bit.
  if (!(weights > 0 && weights <= 8 * bytes && inputs % BLOCK === 0 && bits >= MIN_BITS && bits <= MAX_BITS)) {
    throw damagedTensor(manifest, name, `cannot have shape [${shape}] in ${bytes} bytes of ${bits} bits`);
  }
  const inflated = await inflate(bytesAt(manifest, name, shards, bytes), outputs + blocks + weights);
  if (!inflated) throw damagedTensor(manifest, name, 'does not inflate to its shape');
  const indices = unsorted(inflated.subarray(outputs + blocks), inflated.subarray(0, outputs));
  const { words } = packBlocks(indices, inflated.subarray(outputs, outputs + blocks), { bits, fineBlocks: 0 });
  return new Uint8Array(words.buffer);
}

/** The same pack, with each deflated layer as `blocks`, in a further shard of its own. */
export async function inflateLayers(
  manifest: Manifest,
  stored: readonly Uint8Array[],
): Promise<{ manifest: Manifest; shards: Uint8Array[] }> {
  const [shards, tensors]: [Uint8Array[], Record<string, TensorEntry>] = [[...stored], { ...manifest.tensors }];
  for (const [name, { type, shape, bits }] of Object.entries(tensors)) {
    if (type !== 'deflated') continue;
    tensors[name] = { type: 'blocks', shape, bits, shard: shards.length, offset: 0 };
    shards.push(await blocksOf(manifest, name, stored));
  }
  return { manifest: { ...manifest, tensors }, shards };
}
