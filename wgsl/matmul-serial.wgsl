// Fused INT8 matmul with no barrier, for software adapters. Each thread measures its row alone, quantizes it as it
// goes, and sums 16 columns. Other buffers: see lib/matmul.wgsl.
//
//   x       [rows, inputs]
//   affine  [gains, biases]
//
// Workgroups: (outputs / COLUMNS, rows).
//#include lib/matmul
//#include lib/quantize
//#include lib/tile

@group(0) @binding(5) var<storage> x: array<vec4f>;
@group(0) @binding(6) var<storage> affine: array<vec4f>;

var<private> own_scaling = UNMEASURED;

fn measure_alone(row: u32) {
  if (params.normalize != 0u) {
    var sum = 0.0;
    for (var lane = 0u; lane < ROW_LANES; lane++) { sum += lane_sum(row, lane); }
    own_scaling.mean = mean_of(sum);
    var squares = 0.0;
    for (var lane = 0u; lane < ROW_LANES; lane++) { squares += lane_squares(row, lane, own_scaling.mean); }
    own_scaling.inverse_deviation = inverse_deviation_of(squares);
  }
  for (var lane = 0u; lane < ROW_LANES; lane++) {
    own_scaling.peak = max(own_scaling.peak, lane_peak(row, lane, own_scaling));
  }
}

fn row_words(first_row: u32, offset: u32, chunk: u32) -> vec4u {
  return quantized_chunk(first_row + offset, chunk, own_scaling);
}

fn row_scale(first_row: u32, offset: u32) -> f32 {
  return scale_of(own_scaling);
}

@compute @workgroup_size(COLUMNS / 16u)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.y;
  let first_column = 16u * id.x;
  if (first_column >= params.outputs) { return; }
  measure_alone(row);

  var sums = Tile();
  for (var chunk = 0u; chunk < params.chunks; chunk++) {
    let levels = open_chunk(row_words(row, 0u, chunk));
    for (var four = 0u; four < 4u; four++) {
      sums[four] += dot_columns(levels, columns_from(first_column + 4u * four, chunk));
    }
  }
  for (var cell = 0u; cell < 16u; cell++) { store_sum(row, 0u, first_column + cell, sums[cell / 4u][cell % 4u]); }
}
