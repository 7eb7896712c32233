// Layer norm (if params.normalize), a gain and bias for each input, then INT8 with a scale for each row.
//
//   x           [first_row + rows, inputs]
//   affine      [gains, biases]
//   quantized   [rows, chunks], 16 values to a chunk
//   row_scales  [rows]
//
// Workgroups: (rows / 4).
//#include lib/measure-row

struct Params { rows: u32, chunks: u32, normalize: u32, first_row: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4f>;
@group(0) @binding(2) var<storage> affine: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> quantized: array<vec4u>;
@group(0) @binding(4) var<storage, read_write> row_scales: array<f32>;

@compute @workgroup_size(128)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let row = 4u * group.x + thread / ROW_LANES;
  let lane = thread % ROW_LANES;
  let scaling = measure_row(params.first_row + row, row < params.rows, thread);
  if (row >= params.rows) { return; }
  for (var chunk = lane; chunk < params.chunks; chunk += ROW_LANES) {
    quantized[row * params.chunks + chunk] = quantized_chunk(params.first_row + row, chunk, scaling);
  }
  if (lane == 0u) { row_scales[row] = scale_of(scaling); }
}
