import type { Heap } from './heap.ts';
import type { Kernels } from './kernels.ts';

/** The ways to multiply bytes, numbered as `Dot` in wasm/linear.ts. `widened` is exact on every processor. */
export const DOTS = ['signed', 'unsigned', 'widened'] as const;
export type Dot = (typeof DOTS)[number];

/** The relaxed dot product of 16 weights and 16 activations: four sums of four products. */
export type RelaxedDot = (weights: Int8Array, activations: Int8Array) => ArrayLike<number>;

/** Pairs of these products overflow 16 bits, and the activations' top bits are set. */
const WEIGHTS = Int8Array.of(127, 127, 127, 127, -127, -127, -127, -127, 127, -127, 5, -9, 1, 2, 3, 4);
const ACTIVATIONS = Int8Array.of(-1, -1, -1, -1, -1, -2, -127, -127, -127, 127, -128, 0, 1, -1, 100, -100);

/** The fastest way that is exact, given what the processor makes of activations outside 0…127. */
export function chooseDot(relaxedDot: RelaxedDot): Dot {
  const sums = Array.from(relaxedDot(WEIGHTS, ACTIVATIONS));
  const isExactFor = (activations: Int8Array | Uint8Array): boolean => {
    const productAt = (index: number): number => WEIGHTS[index] * activations[index];
    return sums.every((sum, lane) => sum === [0, 1, 2, 3].reduce((total, at) => total + productAt(4 * lane + at), 0));
  };
  if (isExactFor(ACTIVATIONS)) return 'signed';
  return isExactFor(new Uint8Array(ACTIVATIONS.buffer)) ? 'unsigned' : 'widened';
}

/** This processor's own instruction. */
export function relaxedDotOf(kernels: Kernels, heap: Heap): RelaxedDot {
  return (weights, activations) => {
    const address = heap.workspace(48);
    heap.bytes.set([...weights, ...activations], address);
    kernels.probeDot(address, address + 16, address + 32);
    return new Int32Array(heap.memory.buffer, address + 32, 4);
  };
}
