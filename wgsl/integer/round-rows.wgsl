// Rounds fixed-point rows to INT8 by static scales.
//
//   x       [rows, width]
//   terms   [width]
//   levels  [rows, width], four to a word
//
// Workgroups: (quads / 64, rows).
//#include integer/lib

struct Params { quads: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4i>;
@group(0) @binding(2) var<storage> terms: array<vec4i>;
@group(0) @binding(3) var<storage, read_write> levels: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.quads) { return; }
  let cell = id.y * params.quads + id.x;
  var four = x[cell];
  for (var lane = 0u; lane < 4u; lane++) { four[lane] = to_level(four[lane], terms[4u * id.x + lane]); }
  levels[cell] = packed_levels(four);
}
