import { concatBytes } from '@noble/hashes/utils.js';
import { toFloat16 } from '../ops/float16.ts';
import type { Safetensors } from '../pack/safetensors.ts';

/** Floats are stored as float16. */
export type Tensors = Record<string, { shape: number[]; data: Float32Array | Int8Array }>;

/** Every tensor of a file, for writing them again with some changed. */
export function tensorsIn(file: Safetensors): Tensors {
  const entries = [...file.tensors].map(([name, { shape, dtype }]) => [
    name,
    { shape, data: dtype === 'I8' ? file.int8(name) : file.floats(name) },
  ]);
  return Object.fromEntries(entries);
}

export function writeSafetensors(tensors: Tensors, metadata: Record<string, string>): Uint8Array {
  const header: Record<string, object> = { __metadata__: metadata };
  // The wider type comes first, so that every tensor is aligned.
  const entries = Object.entries(tensors).sort(([, a], [, b]) => b.data.BYTES_PER_ELEMENT - a.data.BYTES_PER_ELEMENT);
  let offset = 0;
  const blocks = entries.map(([name, { shape, data }]) => {
    const { buffer, byteOffset, byteLength } = data instanceof Int8Array ? data : toFloat16(data);
    header[name] = {
      dtype: data instanceof Int8Array ? 'I8' : 'F16',
      shape,
      data_offsets: [offset, offset + byteLength],
    };
    offset += byteLength;
    return new Uint8Array(buffer, byteOffset, byteLength);
  });
  const json = new TextEncoder().encode(JSON.stringify(header));
  const padding = new TextEncoder().encode(' '.repeat(-json.length & 7));
  const length = new Uint8Array(BigUint64Array.of(BigInt(json.length + padding.length)).buffer);
  return concatBytes(length, json, padding, ...blocks);
}
