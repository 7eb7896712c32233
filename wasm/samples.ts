// Passes over runs of samples. Each takes any count, and may read up to three floats past it but writes none.
import { madd, sumOfLanes } from './vector';

/** All bits set in the first `count` lanes. */
function firstLanes(count: usize): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(i32(count)));
}

/** Turns samples that are larger than `limit`, or not numbers, into zeros. */
export function keepFinite(x: usize, count: usize, limit: f32): void {
  const limits = f32x4.splat(limit);
  const end = x + count * 4;
  for (; x + 16 <= end; x += 16) v128.store(x, v128.and(v128.load(x), f32x4.le(f32x4.abs(v128.load(x)), limits)));
  for (; x < end; x += 4) if (!(abs(load<f32>(x)) <= limit)) store<f32>(x, 0);
}

export function dot(a: usize, b: usize, count: usize): f32 {
  let low = f32x4.splat(0);
  let high = low;
  for (; count >= 8; count -= 8, a += 32, b += 32) {
    low = madd(v128.load(a), v128.load(b), low);
    high = madd(v128.load(a, 16), v128.load(b, 16), high);
  }
  let sum = sumOfLanes(f32x4.add(low, high));
  for (; count > 0; count--, a += 4, b += 4) sum += load<f32>(a) * load<f32>(b);
  return sum;
}

export function mean(x: usize, count: usize): f32 {
  let sums = f32x4.splat(0);
  let left = count;
  for (; left >= 4; left -= 4, x += 16) sums = f32x4.add(sums, v128.load(x));
  return sumOfLanes(f32x4.add(sums, v128.and(v128.load(x), firstLanes(left)))) / f32(count);
}

/** The RMS about `centre`. */
export function deviation(x: usize, count: usize, centre: f32): f32 {
  const centres = f32x4.splat(centre);
  let sums = f32x4.splat(0);
  let left = count;
  for (; left >= 4; left -= 4, x += 16) {
    const step = f32x4.sub(v128.load(x), centres);
    sums = madd(step, step, sums);
  }
  const last = v128.and(f32x4.sub(v128.load(x), centres), firstLanes(left));
  return sqrt(sumOfLanes(madd(last, last, sums)) / f32(count));
}

/** Adds `x` to `sums`, with a weight that goes from `before` to `weight` over the first `ramp` samples. */
export function addWeighted(x: usize, count: usize, before: f32, weight: f32, ramp: usize, sums: usize): void {
  const weights = f32x4.splat(weight);
  for (let index: usize = 0; index < count; ) {
    const at = index * 4;
    if (index >= ramp && index + 4 <= count) {
      v128.store(sums + at, madd(v128.load(x + at), weights, v128.load(sums + at)));
      index += 4;
    } else {
      const now = index < ramp ? before + ((weight - before) * f32(index)) / f32(ramp) : weight;
      store<f32>(sums + at, load<f32>(sums + at) + load<f32>(x + at) * now);
      index++;
    }
  }
}
