// INT8 matmul for few rows. Neighbouring threads read neighbouring chunks of one column's weights, and add their sums
// up in workgroup memory, so that even one row keeps many workgroups busy. Buffers: see lib/matmul.wgsl.
//
// Workgroups: (outputs / COLUMNS, rows / ROWS), where ROWS is 1 or 4 and COLUMNS divides 128.
//#include lib/matmul

const LANES = 128u / COLUMNS;

var<workgroup> lane_sums: array<vec4i, 128>;

@compute @workgroup_size(128)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let first_row = group.y * ROWS;
  let column = group.x * COLUMNS + thread / LANES;
  let lane = thread % LANES;
  prepare_rows(first_row, thread);

  var sums = vec4i();
  for (var chunk = lane; chunk < params.chunks; chunk += LANES) {
    let weight = open_chunk(weight_words(column, chunk));
    sums.x += dot_chunks(open_chunk(row_words(first_row, 0u, chunk)), weight);
    if (ROWS > 1u) {
      sums.y += dot_chunks(open_chunk(row_words(first_row, 1u, chunk)), weight);
      sums.z += dot_chunks(open_chunk(row_words(first_row, 2u, chunk)), weight);
      sums.w += dot_chunks(open_chunk(row_words(first_row, 3u, chunk)), weight);
    }
  }
  lane_sums[thread] = sums;
  workgroupBarrier();

  for (var offset = lane; offset < ROWS; offset += LANES) {
    var sum = 0;
    for (var other = 0u; other < LANES; other++) { sum += lane_sums[thread - lane + other][offset]; }
    store_sum(first_row, offset, column, sum);
  }
}
