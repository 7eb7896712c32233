import type { Linear, Matrix, Norm } from '../weights.ts';

/** A scrambled integer from −127 to 127, the same on every machine. */
function level(index: number, seed: number): number {
  const mixed = Math.imul(index + 7919 * seed, 0x9e3779b1);
  return ((Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 8) % 255) - 127;
}

/** A matrix of values from −1 to 1, fixed by `seed`. */
export function syntheticMatrix(rows: number, width: number, seed: number): Matrix {
  return { rows, width, data: new Float32Array(rows * width).map((_, index) => level(index, seed) / 127) };
}

/** A layer that roughly keeps the size of its input, fixed by `seed`. */
export function syntheticLayer(outputs: number, inputs: number, seed: number): Linear {
  const values = new Int8Array(outputs * inputs);
  for (let index = 0; index < values.length; index++) values[index] = level(index, seed);
  const scales = new Float32Array(outputs).fill(1 / (64 * Math.sqrt(inputs)));
  return { outputs, inputs, values, scales, bias: syntheticMatrix(1, outputs, -seed).data };
}

/** A norm with gains near 1, fixed by `seed`. */
export function syntheticNorm(width: number, seed: number): Norm {
  const { data } = syntheticMatrix(2, width, seed);
  return { gain: data.slice(0, width).map((value) => 1 + value / 2), bias: data.slice(width) };
}
