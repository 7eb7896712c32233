// The inner loop of src/audio/resampler.ts. It uses no relaxed instruction, so it runs wherever wasm SIMD does.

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
): void {
  const filterBytes = taps * 4;
  for (let i: u32 = 0; i < count; i++) {
    const filter = filters + ((remainder * phases) / outputRate) * filterBytes;
    let even = f32x4.splat(0);
    let odd = f32x4.splat(0);
    for (let at: u32 = 0; at < filterBytes; at += 32) {
      even = f32x4.add(even, f32x4.mul(v128.load(input + at), v128.load(filter + at)));
      odd = f32x4.add(odd, f32x4.mul(v128.load(input + at, 16), v128.load(filter + at, 16)));
    }
    const sums = f32x4.add(even, odd);
    const low = f32x4.extract_lane(sums, 0) + f32x4.extract_lane(sums, 1);
    store<f32>(output + i * 4, low + f32x4.extract_lane(sums, 2) + f32x4.extract_lane(sums, 3));
    remainder += inputRate;
    input += (remainder / outputRate) * 4;
    remainder %= outputRate;
  }
}
