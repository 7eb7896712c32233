import { normalize } from './norm';
import { addScaled, dotProduct } from './vector';

/** Adds a low-rank term of the normalised `x` to `out`. A task is one of the rows that `listed` names. */
export function addLowRank(
  task: usize,
  scratch: usize,
  listed: usize,
  x: usize,
  xStride: usize,
  gain: usize,
  bias: usize,
  epsilon: f32,
  inputs: usize,
  rank: usize,
  outputs: usize,
  down: usize,
  up: usize,
  out: usize,
  outStride: usize,
): void {
  const row = load<usize>(listed + task * 4);
  const target = out + row * outStride;
  normalize(x + row * xStride, inputs * 4, gain, bias, epsilon, scratch);
  for (let index: usize = 0; index < rank; index++) {
    const weight = dotProduct(scratch, down + index * inputs * 4, inputs * 4);
    addScaled(weight, up + index * outputs * 4, target, outputs * 4, target);
  }
}
