// A matmul's rows, as quantize-rows.wgsl left them.
//
//   quantized   [rows, chunks]
//   row_scales  [rows]

@group(0) @binding(5) var<storage> quantized: array<vec4u>;
@group(0) @binding(6) var<storage> row_scales: array<f32>;

fn prepare_rows(first_row: u32, thread: u32) {}

// Rows past the last repeat it, and are never stored.
fn row_words(first_row: u32, offset: u32, chunk: u32) -> vec4u {
  return quantized[min(first_row + offset, params.rows - 1u) * params.chunks + chunk];
}

fn row_scale(first_row: u32, offset: u32) -> f32 {
  return row_scales[first_row + offset];
}
