// INT8 matmul for few rows. A subgroup reads 4 columns' weights side by side, and adds up without a barrier.
// Subgroups number themselves and count their own threads, so their size and layout do not matter. Every thread
// reaches every subgroup operation, as WGSL does not promise that threads which diverged come together again.
// Buffers: see lib/matmul.wgsl.
//
// Workgroups: (outputs / COLUMNS, rows / ROWS), where ROWS is 1 or 4 and COLUMNS is a multiple of 4.
//#include lib/matmul
//#include lib/tile
enable subgroups;

var<workgroup> numbered: atomic<u32>;

@compute @workgroup_size(128)
fn main(
  @builtin(workgroup_id) group: vec3u,
  @builtin(local_invocation_index) thread: u32,
  @builtin(subgroup_size) size: u32,
) {
  atomicStore(&numbered, 0u);
  workgroupBarrier();
  let lanes = subgroupAdd(1u);
  let lane = subgroupExclusiveAdd(1u);
  let is_first = u32(lane == 0u);
  let team = subgroupAdd(is_first * atomicAdd(&numbered, is_first));
  // If some subgroups are not full, there are more of them than this. The extra ones stay idle.
  let teams = 128u / size;
  let first_row = group.y * ROWS;
  prepare_rows(first_row, thread);

  for (var start = 0u; start < COLUMNS; start += 4u * teams) {
    let own = start + 4u * team;
    let busy = team < teams && own < COLUMNS;
    let first_column = group.x * COLUMNS + own;
    var tile = multiply_tile(first_row, first_column, select(params.chunks, lane, busy), lanes);
    for (var offset = 0u; offset < ROWS; offset++) { tile[offset] = subgroupAdd(tile[offset]); }
    for (var cell = select(4u * ROWS, lane, busy); cell < 4u * ROWS; cell += lanes) {
      store_sum(first_row, cell / 4u, first_column + cell % 4u, tile[cell / 4u][cell % 4u]);
    }
  }
}
