// A checkpoint's tensors stay in their files, and are read a slice at a time.
import { elementsOf } from '../../pack/manifest.ts';
import { type Dtype, toFloats } from '../../pack/safetensors.ts';
import type { LargeFile } from '../folder.ts';

/** A slice has about this many values, so that a large embedding is never in memory as floats. */
const SLICE_VALUES = 2 ** 20;

/** Values that lie together in a file, from byte `start` up to `end`. */
export interface StoredPart {
  file: LargeFile;
  dtype: Dtype;
  start: number;
  end: number;
  /** What integer values were multiplied by: one number for each row, or one for all. */
  scales?: StoredPart;
}

export interface StoredTensor {
  shape: number[];
  /** Parts of one size, one below the other. An absent one is zeros: keys have no bias. */
  parts: (StoredPart | undefined)[];
}

/** Some whole rows of a tensor. `first` is the index in the tensor of their first value. */
export interface Slice {
  file: LargeFile;
  start: number;
  end: number;
  first: number;
  length: number;
  read(how: 'peek' | 'read'): Promise<Float32Array>;
}

const partLength = ({ shape, parts }: StoredTensor): number => elementsOf(shape) / parts.length;

async function scalesOf({ scales }: StoredPart): Promise<Float32Array | undefined> {
  return scales && toFloats(await scales.file.peek(scales.start, scales.end), scales.dtype);
}

/** `length` values from `first` on, which must lie in one part. Undefined for a part that is absent. */
function sliceOf(tensor: StoredTensor, first: number, length: number): Slice | undefined {
  const inPart = partLength(tensor);
  const [part, offset] = [tensor.parts[Math.floor(first / inPart)], first % inPart];
  if (!part) return undefined;
  const size = (part.end - part.start) / inPart;
  const [start, end] = [part.start + offset * size, part.start + (offset + length) * size];
  const read: Slice['read'] = async (how) => {
    const scales = await scalesOf(part);
    const values = toFloats(await part.file[how](start, end), part.dtype);
    if (!scales) return values;
    const run = inPart / scales.length;
    return values.map((value, at) => value / scales[Math.floor((offset + at) / run)]);
  };
  return { file: part.file, start, end, first, length, read };
}

export function slicesOf(tensor: StoredTensor): Slice[] {
  const [inPart, inRow] = [partLength(tensor), elementsOf(tensor.shape.slice(1))];
  const stride = inRow * Math.ceil(SLICE_VALUES / inRow);
  return tensor.parts.flatMap((_, part) =>
    Array.from({ length: Math.ceil(inPart / stride) }, (_, index) => index * stride).flatMap(
      (offset) => sliceOf(tensor, part * inPart + offset, Math.min(stride, inPart - offset)) ?? [],
    ),
  );
}

/** A whole tensor, read out of turn. */
export async function readTensor(tensor: StoredTensor): Promise<Float32Array> {
  const values = new Float32Array(elementsOf(tensor.shape));
  for (const slice of slicesOf(tensor)) values.set(await slice.read('peek'), slice.first);
  return values;
}

export async function valueAt(tensor: StoredTensor, index: number): Promise<number> {
  return (await sliceOf(tensor, index, 1)?.read('peek'))?.[0] ?? 0;
}

/** The step between the values that can be stored at `index`, or 0 where they are floats. */
export async function stepAt(tensor: StoredTensor, index: number): Promise<number> {
  const inPart = partLength(tensor);
  const part = tensor.parts[Math.floor(index / inPart)];
  const scales = part && (await scalesOf(part));
  return scales ? 1 / scales[Math.floor(((index % inPart) * scales.length) / inPart)] : 0;
}
