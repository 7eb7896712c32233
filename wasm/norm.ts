import { addScaled, madd, sumOfLanes } from './vector';

/** Normalises one row of `bytes` bytes. */
export function normalize(x: usize, bytes: usize, gain: usize, bias: usize, epsilon: f32, out: usize): void {
  const width = f32(bytes / 4);
  let sum = f32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) sum = f32x4.add(sum, v128.load(x + at));
  const mean = f32x4.splat(sumOfLanes(sum) / width);

  let squares = f32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += 16) {
    const centred = f32x4.sub(v128.load(x + at), mean);
    squares = madd(centred, centred, squares);
  }
  const scale = f32x4.splat(1 / sqrt(sumOfLanes(squares) / width + epsilon));

  for (let at: usize = 0; at < bytes; at += 16) {
    const standard = f32x4.mul(f32x4.sub(v128.load(x + at), mean), scale);
    v128.store(out + at, madd(standard, v128.load(gain + at), v128.load(bias + at)));
  }
}

/** Layer normalisation, after adding `residual` (unless 0) times its weight. A task is one row. */
export function layerNorm(
  row: usize,
  scratch: usize,
  x: usize,
  xStride: usize,
  width: usize,
  gain: usize,
  bias: usize,
  epsilon: f32,
  residual: usize,
  residualStride: usize,
  residualWeight: f32,
  out: usize,
): void {
  const source = x + row * xStride;
  if (residual) addScaled(residualWeight, residual + row * residualStride, source, width * 4, scratch);
  normalize(residual ? scratch : source, width * 4, gain, bias, epsilon, out + row * width * 4);
}
