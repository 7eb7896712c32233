// Whisper's log-mel. src/audio/window-mel.ts lays out its input, and src/audio/log-mel.ts is the same in plain code.
import { powerSpectra } from './spectrum';
import { largestLane, madd } from './vector';

const FFT_SIZE: usize = 400;
const HOP: usize = 160;
/** The least power, the least mantissa, 1, log₁₀ 2, and then the series of log₁₀ ((1 + s) / (1 − s)) / s in s², highest term first. */
const LOG10 = memory.data<f32>([1e-10, 0.7, 1, 0.301029996, 0.124084138, 0.173717793, 0.289529655, 0.868588964]);

function log10(power: v128): v128 {
  const x = f32x4.pmax(power, v128.load32_splat(LOG10));
  const exponent = i32x4.shr_s(i32x4.sub(x, v128.load32_splat(LOG10, 4)), 23);
  const mantissa = i32x4.sub(x, i32x4.shl(exponent, 23));
  const one = v128.load32_splat(LOG10, 8);
  const s = f32x4.div(f32x4.sub(mantissa, one), f32x4.add(mantissa, one));
  const square = f32x4.mul(s, s);
  let series = madd(v128.load32_splat(LOG10, 16), square, v128.load32_splat(LOG10, 20));
  series = madd(series, square, v128.load32_splat(LOG10, 24));
  series = madd(series, square, v128.load32_splat(LOG10, 28));
  return madd(f32x4.convert_i32x4_s(exponent), v128.load32_splat(LOG10, 12), f32x4.mul(series, s));
}

/**
 * Writes [row][bin] logarithms of power, for `rows` rounded up to a multiple of four. Each of the `filters` is its first
 * frequency, its length and its weights, all as floats.
 */
export function melRows(samples: usize, rows: usize, plan: usize, filters: usize, bins: usize, out: usize): void {
  const stride = bins * 4;
  for (let row: usize = 0; row < rows; row += 4) {
    const powers = powerSpectra(samples + row * HOP * 4, FFT_SIZE, HOP, plan);
    let weight = filters;
    for (let to = out + row * stride; to < out + (row + 1) * stride; to += 4) {
      let power = powers + usize(load<f32>(weight)) * 16;
      const end = weight + 8 + usize(load<f32>(weight, 4)) * 4;
      let sum = f32x4.splat(0);
      for (weight += 8; weight < end; weight += 4, power += 16) {
        sum = madd(v128.load32_splat(weight), v128.load(power), sum);
      }
      const logs = inline.always(log10(sum));
      v128.store32_lane(to, logs, 0);
      v128.store32_lane(to + stride, logs, 1);
      v128.store32_lane(to + 2 * stride, logs, 2);
      v128.store32_lane(to + 3 * stride, logs, 3);
    }
  }
}

/** Keeps `range` powers of ten below the loudest value, and scales as Whisper does. `count` is a multiple of four. */
export function compressMel(x: usize, count: usize, range: f32): void {
  const end = x + count * 4;
  let loudest = v128.load(x);
  for (let at = x; at < end; at += 16) loudest = f32x4.pmax(loudest, v128.load(at));
  const floor = f32x4.splat(largestLane(loudest) - range);
  const quarter = f32x4.splat(0.25);
  const one = f32x4.splat(1);
  for (let at = x; at < end; at += 16) v128.store(at, madd(f32x4.pmax(v128.load(at), floor), quarter, one));
}
