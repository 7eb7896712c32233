// INT8 matmul for many rows. A workgroup stages DEPTH chunks of its rows and columns in workgroup memory, and each
// thread sums 4 x 4 cells. A thread's columns lie a quarter of the tile apart, so that neighbouring threads read and
// write neighbouring addresses. Buffers: see lib/matmul.wgsl and lib/rows-quantized.wgsl.
//
// Workgroups: (outputs / COLUMNS, rows / ROWS), where both are multiples of 4.
//#include lib/matmul
//#include lib/tile

const DEPTH = 4u;
const ACROSS = COLUMNS / 4u;
const THREADS = ACROSS * ROWS / 4u;

var<workgroup> staged_rows: array<array<vec4u, ROWS>, DEPTH>;
var<workgroup> staged_columns: array<array<vec4u, COLUMNS>, DEPTH>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let first_row = group.y * ROWS;
  let first_column = group.x * COLUMNS;
  let row = 4u * (thread / ACROSS);
  let column = thread % ACROSS;

  var tile = Tile();
  for (var start = 0u; start < params.chunks; start += DEPTH) {
    let depth = min(DEPTH, params.chunks - start);
    let own = thread % DEPTH;
    if (own < depth) {
      for (var offset = thread / DEPTH; offset < ROWS; offset += THREADS / DEPTH) {
        staged_rows[own][offset] = row_words(first_row, offset, start + own);
      }
      for (var offset = thread / DEPTH; offset < COLUMNS; offset += THREADS / DEPTH) {
        staged_columns[own][offset] = weight_words(first_column + offset, start + own);
      }
    }
    workgroupBarrier();
    for (var chunk = 0u; chunk < depth; chunk++) {
      let columns = Columns(
        open_chunk(staged_columns[chunk][column]),
        open_chunk(staged_columns[chunk][column + ACROSS]),
        open_chunk(staged_columns[chunk][column + 2u * ACROSS]),
        open_chunk(staged_columns[chunk][column + 3u * ACROSS]),
      );
      tile[0] += dot_columns(open_chunk(staged_rows[chunk][row]), columns);
      tile[1] += dot_columns(open_chunk(staged_rows[chunk][row + 1u]), columns);
      tile[2] += dot_columns(open_chunk(staged_rows[chunk][row + 2u]), columns);
      tile[3] += dot_columns(open_chunk(staged_rows[chunk][row + 3u]), columns);
    }
    workgroupBarrier();
  }
  for (var cell = 0u; cell < 16u; cell++) {
    store_sum(first_row, row + cell / 4u, first_column + column + (cell % 4u) * ACROSS, tile[cell / 4u][cell % 4u]);
  }
}
