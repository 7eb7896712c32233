// Each row's token embedding, from the table that is also the output projection, plus its position's and,
// if params.add_kinds, its kind's. It is joined with one weights-*.wgsl, which declares the table as binding 1.
//
//   scales_biases  [vocabulary] of (scale, unused)
//   input_scales   [width]
//   positions      [positions, width]
//   kinds          [kinds, width], from kind 1 up
//   result         [rows, width]
//
// Workgroups: (quads / 64, rows).
//#include lib/pass

struct Params { quads: u32, add_kinds: u32, vocabulary: u32, packing: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(2) var<storage> scales_biases: array<vec2f>;
@group(0) @binding(3) var<storage> input_scales: array<vec4f>;
@group(0) @binding(4) var<storage> positions: array<vec4f>;
@group(0) @binding(5) var<storage> kinds: array<vec4f>;
@group(0) @binding(6) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(7) var<storage, read_write> result: array<vec4f>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let quad = id.x;
  if (quad >= params.quads) { return; }
  let row = pass_rows[id.y];
  let chunks = params.quads / 4u;
  let word = stored_chunk(row.token * chunks + quad / 4u, params.vocabulary * chunks, params.packing)[quad % 4u];
  let levels = bitcast<vec4i>(vec4u(word) << vec4u(24u, 16u, 8u, 0u)) >> vec4u(24u);
  let scales = scales_biases[row.token].x * input_scales[quad];
  var value = fma(vec4f(levels), scales, positions[row.position * params.quads + quad]);
  if (params.add_kinds != 0u && row.kind != 0u) { value += kinds[(row.kind - 1u) * params.quads + quad]; }
  result[id.y * params.quads + quad] = value;
}
