// Fused INT8 matmul that also gives each row of kind > 0 a low-rank term, in floats. A row has 32 threads: they share the
// down projection, and then each sums four columns. Other buffers: see lib/matmul.wgsl and lib/rows-fused.wgsl.
//
//   low_rank  down: [RANK, inputs], over the layer's input scales; then up: [RANK, outputs]
//
// Workgroups: (outputs / 128, rows / ROWS), where ROWS is 4 and outputs is a multiple of 4.
//#include lib/matmul
//#include lib/pass
//#include lib/rows-fused
//#include lib/tile

@group(0) @binding(7) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(8) var<storage> low_rank: array<vec4f>;

var<workgroup> narrowed: array<f32, ROWS * RANK>;

@compute @workgroup_size(128)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let first_row = group.y * ROWS;
  let offset = thread / ROW_LANES;
  let lane = thread % ROW_LANES;
  let row = first_row + offset;
  let quads = 4u * params.chunks;
  let scaling = prepare_rows(first_row, thread);

  let adapted = row < params.rows && pass_rows[row].kind != 0u;
  for (var index = lane; adapted && index < RANK; index += ROW_LANES) {
    var products = vec4f();
    for (var quad = 0u; quad < quads; quad++) {
      products += normalized(row, quad, scaling) * low_rank[index * quads + quad];
    }
    narrowed[offset * RANK + index] = products.x + products.y + products.z + products.w;
  }
  workgroupBarrier();

  let first_column = 4u * (group.x * ROW_LANES + lane);
  if (row >= params.rows || first_column >= params.outputs) { return; }
  var sums = vec4i();
  for (var chunk = 0u; chunk < params.chunks; chunk++) {
    sums += dot_columns(open_chunk(row_words(first_row, offset, chunk)), columns_from(first_column, chunk));
  }
  var terms = vec4f();
  for (var index = 0u; adapted && index < RANK; index++) {
    terms += narrowed[offset * RANK + index] * low_rank[RANK * quads + (index * params.outputs + first_column) / 4u];
  }
  for (var cell = 0u; cell < 4u; cell++) {
    store_sum(first_row, offset, first_column + cell, sums[cell]);
    if (adapted) { result[row * params.outputs + first_column + cell] += terms[cell]; }
  }
}
