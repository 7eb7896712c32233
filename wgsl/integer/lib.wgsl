// Integer arithmetic for the sketcher, which gives the same bits on every GPU. Numbers are in units of 2^-10 by default.
// A `term` is (multiplier, shift, bias, 0), as src/ops/fixed-point.ts makes it.

// Every activation is clamped to +-256.
const LARGEST = 262143;

// x * multiplier / 2^(8 + shift), rounded. x is split so that nothing overflows while it is under 2^25.
fn rescale(x: i32, factor: vec2i) -> i32 {
  let shift = u32(factor.y);
  return ((x >> 8u) * factor.x + (((x & 255) * factor.x) >> 8u) + (1i << (shift - 1u))) >> shift;
}

fn to_level(x: i32, term: vec4i) -> i32 {
  return clamp(rescale(x, term.xy), -127, 127);
}

fn from_sum(sum: i32, term: vec4i) -> i32 {
  return clamp(rescale(sum, term.xy) + term.z, -LARGEST, LARGEST);
}

// e^x for x <= 0, in 2^-15. With x = p - z ln 2, it is 2^-z (0.3585 (p + 1.353)^2 + 0.344).
fn exponential(x: i32) -> i32 {
  let halvings = min(-x / 710, 16);
  let shifted = max(x + halvings * 710, -710) + 1385;
  return (((shifted * shifted * 367) >> 15u) + 11272) >> u32(halvings);
}

// x times the sigmoid of `gate`, which is taken in 2^-12.
fn gated(x: i32, gate: i32) -> i32 {
  let upper = (1i << 27u) / (32768 + exponential(-abs(gate)));
  return (x * select(upper, 4096 - upper, gate < 0) + 2048) >> 12u;
}

fn packed_levels(levels: vec4i) -> u32 {
  let bytes = (bitcast<vec4u>(levels) & vec4u(255u)) << vec4u(0u, 8u, 16u, 24u);
  return bytes.x | bytes.y | bytes.z | bytes.w;
}

fn levels_in(word: u32) -> vec4i {
  return bitcast<vec4i>(vec4u(word) << vec4u(24u, 16u, 8u, 0u)) >> vec4u(24u);
}
