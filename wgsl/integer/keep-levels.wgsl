// Joined to a kernel whose result a later step takes as INT8, which spares that step a dispatch of round-rows.wgsl.
//
//   rounding     [width] of terms
//   kept_levels  [rows, width], four to a word

@group(0) @binding(5) var<storage> rounding: array<vec4i>;
@group(0) @binding(6) var<storage, read_write> kept_levels: array<u32>;

// `cell` and `column` are those of the first of the four.
fn keep_levels(cell: u32, column: u32, four: vec4i) {
  var own = vec4i();
  for (var lane = 0u; lane < 4u; lane++) { own[lane] = to_level(four[lane], rounding[column + lane]); }
  kept_levels[cell / 4u] = packed_levels(own);
}
