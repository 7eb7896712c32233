import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { levelsOf } from '../ops/blocks.ts';
import { toFloat16 } from '../ops/float16.ts';
import { quantize } from '../ops/quantize.ts';
import type { Convolution, Linear, Matrix } from '../ops/weights.ts';
import type { TensorEntry } from '../pack/manifest.ts';
import { sinusoids } from '../pack/sinusoids.ts';

/** Small enough for any static host, and for a broken download to lose little. */
const SHARD_BYTES = 8 * 2 ** 20;
const ALIGNMENT = 16;

interface NamedTensor extends Omit<TensorEntry, 'shard' | 'offset'> {
  name: string;
  data: Float32Array | Uint16Array | Int8Array | Uint8Array;
}

/** A compact pack's linear layers by name, as src/pack/deflated.ts reads them. They take the place of INT8 values. */
export type DeflatedLayers = ReadonlyMap<string, { bits: number; data: Uint8Array }>;

const half = (name: string, shape: number[], values: Float32Array): NamedTensor => ({
  name,
  type: 'f16',
  shape,
  data: toFloat16(values),
});

function* inInt8(name: string, shape: number[], floats: Float32Array): Generator<NamedTensor> {
  const { values, scales } = quantize(floats, floats.length / shape[0]);
  yield { name, type: 'i8', shape, data: values };
  yield { name: `${name}.scales`, type: 'f32', shape: [shape[0]], data: scales };
}

/** Closer than this, in float16, is the same. */
const SAME_POSITIONS = 2e-3;

function isSinusoids({ rows, width, data }: Matrix): boolean {
  return sinusoids(rows, width).data.every((value, at) => Math.abs(value - data[at]) < SAME_POSITIONS);
}

/** The tensors in any part of a model. Each is named by its path, less the word `layers`. */
function* tensorsOf(name: string, part: object | undefined, compact?: DeflatedLayers): Generator<NamedTensor> {
  if (!part) return;
  if (part instanceof Float32Array) {
    yield compact ? half(name, [part.length], part) : { name, type: 'f32', shape: [part.length], data: part };
  } else if ('data' in part) {
    const { rows, width, data } = part as Matrix;
    if (compact && name.startsWith('tail.')) yield* inInt8(name, [rows, width], data);
    else if (!(compact && name === 'encoder.positions' && isSinusoids(part as Matrix)))
      yield half(name, [rows, width], data);
  } else if ('kernel' in part) {
    const { outputs, inputs, kernel, weight, bias } = part as Convolution;
    const shape = [outputs, inputs, kernel];
    if (compact && inputs === outputs) yield* inInt8(`${name}.weight`, shape, weight);
    else yield half(`${name}.weight`, shape, weight);
    yield* tensorsOf(name, { bias }, compact);
  } else if ('outputs' in part) {
    const { outputs, inputs, scales, inputScales, bias } = part as Linear;
    const weight = { name: `${name}.weight`, shape: [outputs, inputs] };
    const deflated = compact?.get(name);
    if (deflated) yield { ...weight, type: 'deflated', ...deflated, bytes: deflated.data.length };
    else yield { ...weight, type: 'i8', data: levelsOf(part as Linear) };
    yield* tensorsOf(name, { scales, inputScales, bias }, compact);
  } else {
    for (const [key, child] of Object.entries(part))
      yield* tensorsOf(key === 'layers' ? name : `${name}.${key}`, child, compact);
  }
}

/** Lays a model out in shards, handing each to `emit` in order. Returns where every tensor lies. */
export async function writeShards(
  weights: WhisperWeights,
  emit: (shard: Uint8Array) => unknown,
  compact?: DeflatedLayers,
): Promise<Record<string, TensorEntry>> {
  const entries: Record<string, TensorEntry> = {};
  let [shard, used, buffer] = [0, 0, new Uint8Array(SHARD_BYTES)];
  const flush = async (): Promise<void> => {
    if (used === 0) return;
    await emit(buffer.subarray(0, used));
    [shard, used, buffer] = [shard + 1, 0, new Uint8Array(SHARD_BYTES)];
  };

  const { encoder, decoder, tail } = weights;
  const layers = tail.keysValues.map((keysValues) => ({ keysValues }));
  for (const [part, content] of Object.entries({ encoder, decoder, tail: { layers, output: tail.output } })) {
    for (const { name, type, shape, data, ...widths } of tensorsOf(part, content, compact)) {
      const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
      if (used + bytes.length > SHARD_BYTES) await flush();
      entries[name] = { type, shape, shard, offset: used, ...widths };
      for (let start = 0; start < bytes.length; start += SHARD_BYTES) {
        const piece = bytes.subarray(start, start + SHARD_BYTES);
        buffer.set(piece, used);
        used += Math.ceil(piece.length / ALIGNMENT) * ALIGNMENT;
        // A tensor that spans shards is copied at load. It shares none of them, so that they can then be freed.
        if (bytes.length > SHARD_BYTES) await flush();
      }
    }
    await flush();
  }
  return entries;
}
