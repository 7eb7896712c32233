// INT8 matmul for few rows. A subgroup reads 4 columns' weights side by side, and adds up without a barrier.
// Subgroups claim columns from a counter and count their own threads, so their size and layout do not matter.
// Buffers: see lib/matmul.wgsl.
//
// Workgroups: (outputs / COLUMNS, rows / ROWS), where ROWS is 1 or 4 and COLUMNS is a multiple of 4.
//#include lib/matmul
//#include lib/tile
enable subgroups;
// The loop's exit is the same for a whole subgroup, which the compiler cannot see.
diagnostic(off, subgroup_uniformity);

var<workgroup> claimed: atomic<u32>;

@compute @workgroup_size(128)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let lanes = subgroupAdd(1u);
  let lane = subgroupExclusiveAdd(1u);
  let first_row = group.y * ROWS;
  prepare_rows(first_row, thread);

  loop {
    var claim = 0u;
    if (lane == 0u) { claim = atomicAdd(&claimed, 4u); }
    claim = subgroupMax(claim);
    if (claim >= COLUMNS) { break; }

    let first_column = group.x * COLUMNS + claim;
    var tile = multiply_tile(first_row, first_column, lane, lanes);
    for (var offset = 0u; offset < ROWS; offset++) { tile[offset] = subgroupAdd(tile[offset]); }
    for (var cell = lane; cell < 4u * ROWS; cell += lanes) {
      store_sum(first_row, cell / 4u, first_column + cell % 4u, tile[cell / 4u][cell % 4u]);
    }
  }
}
