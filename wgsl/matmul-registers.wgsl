// INT8 matmul in which each thread keeps ROWS x 4 sums in registers. It has no barrier and no workgroup memory, which
// suits software adapters and GPUs that have only caches. Buffers: see lib/matmul.wgsl and lib/rows-quantized.wgsl.
//
// Workgroups: (outputs / COLUMNS, rows / ROWS), where ROWS is 1 or 4.
//#include lib/matmul
//#include lib/tile

@compute @workgroup_size(COLUMNS / 4u)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let first_row = id.y * ROWS;
  let first_column = 4u * id.x;
  if (first_column >= params.outputs) { return; }
  var tile = multiply_tile(first_row, first_column, 0u, 1u);
  for (var cell = 0u; cell < 4u * ROWS; cell++) {
    store_sum(first_row, cell / 4u, first_column + cell % 4u, tile[cell / 4u][cell % 4u]);
  }
}
