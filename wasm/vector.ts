// Arithmetic on four floats at a time. Like every file here this is AssemblyScript, and sizes are in bytes.

// Constants are read from memory: V8 rebuilds a literal vector with three instructions each time round a loop.

/** Adding this rounds a small float to a whole number, ties to even, which then sits in its low bits. */
const ROUNDER = memory.data<f32>([12582912]);
/** The lowest power, then a minimax polynomial for 2ˣ from −½ to ½, highest term first. */
const EXP2 = memory.data<f32>([-60, 0.00958288656, 0.0559065113, 0.240240986, 0.693124184, 1]);
/** The lowest power, then the like for a parabola. */
const ROUGH_EXP2 = memory.data<f32>([-60, 0.238428936, 0.703448006, 1.00044314]);
/** The largest |x|, then a minimax polynomial for log₂ Φ(−|x|), highest term first. */
const GELU = memory.data<f32>([
  6, -0.000473295126, 0.00708447002, -0.0518271943, -0.459992611, -1.15078779, -1.00003763,
]);

/** Stands for −∞, as `BANNED` does in src/ops/ops.ts. */
export const IMPOSSIBLE: f32 = -1e30;
export const LOG2_E: f32 = f32(Math.LOG2E);

export function roundUp(count: usize, multiple: usize): usize {
  return (count + multiple - 1) & ~(multiple - 1);
}

/** `a × b + c`, fused where the processor can. */
export function madd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_madd(a, b, c);
  return f32x4.add(f32x4.mul(a, b), c);
}

/** `c − a × b`, fused where the processor can. */
function nmadd(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_nmadd(a, b, c);
  return f32x4.sub(c, f32x4.mul(a, b));
}

/** The greater in each lane, of floats that are not NaN. */
export function quickMax(a: v128, b: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return f32x4.relaxed_max(a, b);
  return f32x4.pmax(a, b);
}

export function sumOfLanes(x: v128): f32 {
  const pairs = f32x4.add(x, f32x4.shuffle(x, x, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** Much quicker than `max`, which has to tell the two zeros apart. */
export function larger(a: f32, b: f32): f32 {
  return f32x4.extract_lane(f32x4.pmax(f32x4.splat(a), f32x4.splat(b)), 0);
}

export function largestLane(x: v128): f32 {
  const pairs = f32x4.pmax(x, f32x4.shuffle(x, x, 2, 3, 0, 1));
  return f32x4.extract_lane(f32x4.pmax(pairs, f32x4.shuffle(pairs, pairs, 1, 0, 3, 2)), 0);
}

function constant(table: usize, index: usize): v128 {
  return v128.load32_splat(table + index * 4);
}

/** The integers nearest to `x × scale`, which must be under 2²². */
export function roundScaled(x: v128, scale: v128): v128 {
  const rounder = constant(ROUNDER, 0);
  return i32x4.sub(madd(x, scale, rounder), rounder);
}

/** 2 to the power of `x` ≤ 0, within 3 parts in a million. It stops at 2⁻⁶⁰, so that squares are never subnormal. */
export function exp2(x: v128): v128 {
  const rounder = constant(ROUNDER, 0);
  const clamped = f32x4.pmax(x, constant(EXP2, 0));
  const whole = f32x4.add(clamped, rounder);
  const fraction = f32x4.sub(clamped, f32x4.sub(whole, rounder));
  let power = madd(constant(EXP2, 1), fraction, constant(EXP2, 2));
  power = madd(power, fraction, constant(EXP2, 3));
  power = madd(power, fraction, constant(EXP2, 4));
  power = madd(power, fraction, constant(EXP2, 5));
  return i32x4.add(power, i32x4.shl(whole, 23));
}

/** 2 to the power of `x` ≤ 0, within 0.2%, which is finer than a byte can hold. */
export function roughExp2(x: v128): v128 {
  const rounder = constant(ROUNDER, 0);
  const clamped = f32x4.pmax(x, constant(ROUGH_EXP2, 0));
  const whole = f32x4.add(clamped, rounder);
  const fraction = f32x4.sub(clamped, f32x4.sub(whole, rounder));
  const slope = madd(constant(ROUGH_EXP2, 1), fraction, constant(ROUGH_EXP2, 2));
  return i32x4.add(madd(slope, fraction, constant(ROUGH_EXP2, 3)), i32x4.shl(whole, 23));
}

/** GELU as `max(x, 0) − |x| Φ(−|x|)`. Within 10⁻⁶ of the exact one. */
export function gelu(x: v128): v128 {
  const size = f32x4.pmin(f32x4.abs(x), constant(GELU, 0));
  let log = madd(constant(GELU, 1), size, constant(GELU, 2));
  log = madd(log, size, constant(GELU, 3));
  log = madd(log, size, constant(GELU, 4));
  log = madd(log, size, constant(GELU, 5));
  log = madd(log, size, constant(GELU, 6));
  return nmadd(size, inline.always(exp2(log)), f32x4.pmax(x, f32x4.splat(0)));
}

/** 1 / (1 + e⁻ˣ), from the one exponential that cannot overflow. */
export function sigmoid(x: v128): v128 {
  const one = constant(EXP2, 5);
  const small = inline.always(exp2(f32x4.mul(f32x4.abs(x), f32x4.splat(-LOG2_E))));
  return f32x4.div(v128.bitselect(small, one, i32x4.shr_s(x, 31)), f32x4.add(one, small));
}

export function swish(x: v128): v128 {
  return f32x4.mul(x, inline.always(sigmoid(x)));
}

export function tanh(x: v128): v128 {
  const half = inline.always(sigmoid(f32x4.add(x, x)));
  return f32x4.sub(f32x4.add(half, half), constant(EXP2, 5));
}

/** The dot product of two runs of floats, whose length is a multiple of 32 bytes. */
export function dotProduct(a: usize, b: usize, bytes: usize): f32 {
  let low = f32x4.splat(0);
  let high = low;
  for (let at: usize = 0; at < bytes; at += 32) {
    low = madd(v128.load(a + at), v128.load(b + at), low);
    high = madd(v128.load(a + at, 16), v128.load(b + at, 16), high);
  }
  return inline.always(sumOfLanes(f32x4.add(low, high)));
}

/** Writes `weight × x + y`. */
export function addScaled(weight: f32, x: usize, y: usize, bytes: usize, out: usize): void {
  const weights = f32x4.splat(weight);
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(out + at, madd(weights, v128.load(x + at), v128.load(y + at)));
  }
}
