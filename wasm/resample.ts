// The inner loop of src/audio/resampler.ts.
import { madd, sumOfLanes } from './vector';

/**
 * Writes `count` samples, each the product of `taps` inputs (a multiple of 8) with one of `phases` filters. Each moves
 * `inputRate / outputRate` samples along the input; the first lies `remainder / outputRate` past its start.
 */
export function resample(
  input: usize,
  filters: usize,
  output: usize,
  count: u32,
  taps: u32,
  phases: u32,
  inputRate: u32,
  outputRate: u32,
  remainder: u32,
  period: u32,
): void {
  const filterBytes = taps * 4;
  // Outputs that are `period` apart have the same filter, so four of them share each load of it.
  const inputStep = u32((u64(period) * inputRate) / outputRate) * 4;
  for (let first: u32 = 0; first < min(period, count); first++) {
    const filter = filters + ((remainder * phases) / outputRate) * filterBytes;
    let from = input;
    let index = first;
    for (; index + 3 * period < count; index += 4 * period, from += 4 * inputStep) {
      inline.always(fourSums(from, inputStep, filter, filterBytes, output + index * 4, period * 4));
    }
    for (; index < count; index += period, from += inputStep) {
      let sums = f32x4.splat(0);
      for (let at: u32 = 0; at < filterBytes; at += 32) {
        sums = f32x4.add(sums, inline.always(eightTaps(from + at, v128.load(filter + at), v128.load(filter + at, 16))));
      }
      store<f32>(output + index * 4, sumOfLanes(sums));
    }
    remainder += inputRate;
    input += (remainder / outputRate) * 4;
    remainder %= outputRate;
  }
}

function eightTaps(input: usize, low: v128, high: v128): v128 {
  return madd(v128.load(input), low, f32x4.mul(v128.load(input, 16), high));
}

function fourSums(input: usize, inputStep: usize, filter: usize, bytes: usize, out: usize, outStep: usize): void {
  let first = f32x4.splat(0);
  let second = first;
  let third = first;
  let fourth = first;
  const end = filter + bytes;
  do {
    const low = v128.load(filter);
    const high = v128.load(filter, 16);
    first = f32x4.add(first, inline.always(eightTaps(input, low, high)));
    second = f32x4.add(second, inline.always(eightTaps(input + inputStep, low, high)));
    third = f32x4.add(third, inline.always(eightTaps(input + 2 * inputStep, low, high)));
    fourth = f32x4.add(fourth, inline.always(eightTaps(input + 3 * inputStep, low, high)));
    input += 32;
    filter += 32;
  } while (filter !== end);
  store<f32>(out, inline.always(sumOfLanes(first)));
  store<f32>(out + outStep, inline.always(sumOfLanes(second)));
  store<f32>(out + 2 * outStep, inline.always(sumOfLanes(third)));
  store<f32>(out + 3 * outStep, inline.always(sumOfLanes(fourth)));
}
