// Sets a flag, which is never cleared, if any value is infinite or NaN. It tests bits, as WGSL may assume floats are
// finite.
//
//   values  float32, four to an element
//   flag    one word
//
// Workgroups: (quads / 64).

const EXPONENT = vec4u(0x7f800000u);

@group(0) @binding(0) var<storage> values: array<vec4u>;
@group(0) @binding(1) var<storage, read_write> flag: atomic<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x < arrayLength(&values) && any((values[id.x] & EXPONENT) == EXPONENT)) { atomicStore(&flag, 1u); }
}
