// The most INT8 products that a device can do: four chains of them in each thread, which wait for no memory.
// It is joined with one lib/dot-*.wgsl.
//
//   result  [threads]
//
// Workgroups: (threads / 64).

struct Params { steps: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> result: array<i32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let seed = vec4u(3u, 5u, 7u, 11u) * (id.x + 1u) * 0x9e3779b1u;
  let a = open_chunk(seed);
  let b = open_chunk(seed.yzwx);
  let c = open_chunk(seed.zwxy);
  let d = open_chunk(seed.wxyz);
  var sums = vec4i();
  for (var step = 0u; step < params.steps; step++) {
    let row = open_chunk(seed ^ vec4u(step * 0x01010101u));
    sums += vec4i(dot_chunks(row, a), dot_chunks(row, b), dot_chunks(row, c), dot_chunks(row, d));
  }
  result[id.x] = sums.x + sums.y + sums.z + sums.w;
}
