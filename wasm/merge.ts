// What merging neighbouring rows needs. `mergeAlike` and `pairAlike` in src/ops/ops.ts define it.
import { addScaled, madd, sumOfLanes } from './vector';

/** Writes each row's correlation with the next, for the `pairs` rows that have one. A task is `taskRows` rows. */
export function correlateRows(
  task: usize,
  _scratch: usize,
  x: usize,
  stride: usize,
  pairs: usize,
  taskRows: usize,
  width: usize,
  out: usize,
): void {
  for (let row = task * taskRows; row < min(pairs, (task + 1) * taskRows); row++) {
    let sumA = f32x4.splat(0);
    let sumB = sumA;
    let squaresA = sumA;
    let squaresB = sumA;
    let products = sumA;
    for (let at = x + row * stride; at < x + row * stride + width * 4; at += 16) {
      const a = v128.load(at);
      const b = v128.load(at + stride);
      sumA = f32x4.add(sumA, a);
      sumB = f32x4.add(sumB, b);
      squaresA = madd(a, a, squaresA);
      squaresB = madd(b, b, squaresB);
      products = madd(a, b, products);
    }
    const a = sumOfLanes(sumA) / sqrt(f32(width));
    const b = sumOfLanes(sumB) / sqrt(f32(width));
    const spread = sqrt(sumOfLanes(squaresA) - a * a) * sqrt(sumOfLanes(squaresB) - b * b);
    store<f32>(out + row * 4, (sumOfLanes(products) - a * b) / spread);
  }
}

/** Row `run` of `out` is the sum of the rows from `firsts[run]` to `firsts[run + 1]`, each times its share. */
export function averageRuns(
  task: usize,
  _scratch: usize,
  x: usize,
  stride: usize,
  runs: usize,
  taskRuns: usize,
  bytes: usize,
  firsts: usize,
  shares: usize,
  out: usize,
): void {
  for (let run = task * taskRuns; run < min(runs, (task + 1) * taskRuns); run++) {
    const mean = out + run * bytes;
    for (let at = mean; at < mean + bytes; at += 16) v128.store(at, f32x4.splat(0));
    for (let row = load<usize>(firsts + run * 4); row < load<usize>(firsts + run * 4, 4); row++) {
      addScaled(load<f32>(shares + row * 4), x + row * stride, mean, bytes, mean);
    }
  }
}
