import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Convolution, Linear, Matrix } from '../ops/weights.ts';
import { toFloat16 } from '../pack/float16.ts';
import type { TensorEntry, TensorType } from '../pack/manifest.ts';

/** Small enough for any static host, and for a broken download to lose little. */
export const SHARD_BYTES = 8 * 2 ** 20;
const ALIGNMENT = 16;

interface NamedTensor {
  name: string;
  type: TensorType;
  shape: number[];
  data: Float32Array | Uint16Array | Int8Array;
}

const half = (name: string, shape: number[], values: Float32Array): NamedTensor => ({
  name,
  type: 'f16',
  shape,
  data: toFloat16(values),
});

/** The tensors in any part of a model. Each is named by its path, less the word `layers`. */
function* tensorsOf(name: string, part: object | undefined): Generator<NamedTensor> {
  if (!part) return;
  if (part instanceof Float32Array) {
    yield { name, type: 'f32', shape: [part.length], data: part };
  } else if ('data' in part) {
    const { rows, width, data } = part as Matrix;
    yield half(name, [rows, width], data);
  } else if ('kernel' in part) {
    const { outputs, inputs, kernel, weight, bias } = part as Convolution;
    yield half(`${name}.weight`, [outputs, inputs, kernel], weight);
    yield* tensorsOf(name, { bias });
  } else if ('outputs' in part) {
    const { outputs, inputs, values, scales, inputScales, bias } = part as Linear;
    yield { name: `${name}.weight`, type: 'i8', shape: [outputs, inputs], data: values };
    yield* tensorsOf(name, { scales, inputScales, bias });
  } else {
    for (const [key, child] of Object.entries(part))
      yield* tensorsOf(key === 'layers' ? name : `${name}.${key}`, child);
  }
}

/** Lays a model out in shards, handing each to `emit` in order. Returns where every tensor lies. */
export function writeShards(weights: WhisperWeights, emit: (shard: Uint8Array) => void): Record<string, TensorEntry> {
  const entries: Record<string, TensorEntry> = {};
  let [shard, used, buffer] = [0, 0, new Uint8Array(SHARD_BYTES)];
  const flush = (): void => {
    if (used === 0) return;
    emit(buffer.subarray(0, used));
    [shard, used, buffer] = [shard + 1, 0, new Uint8Array(SHARD_BYTES)];
  };

  const { encoder, decoder, tail } = weights;
  const layers = tail.keysValues.map((keysValues) => ({ keysValues }));
  for (const [part, content] of Object.entries({ encoder, decoder, tail: { layers, output: tail.output } })) {
    for (const { name, type, shape, data } of tensorsOf(part, content)) {
      const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
      if (used + bytes.length > SHARD_BYTES) flush();
      entries[name] = { type, shape, shard, offset: used };
      for (let start = 0; start < bytes.length; start += SHARD_BYTES) {
        const piece = bytes.subarray(start, start + SHARD_BYTES);
        buffer.set(piece, used);
        used += Math.ceil(piece.length / ALIGNMENT) * ALIGNMENT;
        // A tensor that spans shards is copied at load. It shares none of them, so that they can then be freed.
        if (bytes.length > SHARD_BYTES) flush();
      }
    }
    flush();
  }
  return entries;
}
