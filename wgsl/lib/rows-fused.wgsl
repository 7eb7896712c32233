// A matmul's rows, which each workgroup normalizes and quantizes for itself. That repeats work and saves a dispatch.
// For 128 threads and up to 4 ROWS of up to MAX_CHUNKS.
//
//   x       [rows, inputs]
//   affine  [gains, biases]
//#include lib/measure-row

@group(0) @binding(5) var<storage> x: array<vec4f>;
@group(0) @binding(6) var<storage> affine: array<vec4f>;

var<workgroup> staged: array<vec4u, ROWS * MAX_CHUNKS>;
var<workgroup> staged_scales: array<f32, ROWS>;

// Gives the scaling of the thread's own row.
fn prepare_rows(first_row: u32, thread: u32) -> RowScaling {
  let offset = thread / ROW_LANES;
  let lane = thread % ROW_LANES;
  let row = first_row + offset;
  let present = offset < ROWS && row < params.rows;
  let scaling = measure_row(row, present, thread);
  if (present) {
    for (var chunk = lane; chunk < params.chunks; chunk += ROW_LANES) {
      staged[offset * MAX_CHUNKS + chunk] = quantized_chunk(row, chunk, scaling);
    }
    if (lane == 0u) { staged_scales[offset] = scale_of(scaling); }
  }
  workgroupBarrier();
  return scaling;
}

fn row_words(first_row: u32, offset: u32, chunk: u32) -> vec4u {
  return staged[offset * MAX_CHUNKS + chunk];
}

fn row_scale(first_row: u32, offset: u32) -> f32 {
  return staged_scales[offset];
}
