// Joined to a kernel whose result a later step takes as INT8, which spares that step a dispatch of round-rows.wgsl.
//
//   kept_terms   [width]
//   kept_levels  [rows, width], four to a word
//
// KEPT is the first binding that the kernel leaves free.

@group(0) @binding(KEPT) var<storage> kept_terms: array<vec4i>;
@group(0) @binding(KEPT + 1u) var<storage, read_write> kept_levels: array<u32>;

// `cell` and `column` are those of the first of the four.
fn keep_levels(cell: u32, column: u32, four: vec4i) {
  var own = vec4i();
  for (var lane = 0u; lane < 4u; lane++) { own[lane] = to_level(four[lane], kept_terms[column + lane]); }
  kept_levels[cell / 4u] = packed_levels(own);
}
