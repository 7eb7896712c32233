// ProbSparse attention, step 2 of 3: lists the params.count queries of greatest sparsity. Each thread counts the rows
// that beat its own, which is its rank, so nothing is sorted or shared. Most reach params.count early, and stop.
//
//   sparsity  [heads, rows]
//   chosen    [heads, count] of rows
//
// Workgroups: (rows / 64, heads).

struct Params { rows: u32, count: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> sparsity: array<f32>;
@group(0) @binding(2) var<storage, read_write> chosen: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if (row >= params.rows) { return; }
  let first = id.y * params.rows;
  let own = sparsity[first + row];
  var rank = 0u;
  for (var other = 0u; other < params.rows && rank < params.count; other++) {
    let rival = sparsity[first + other];
    rank += u32(rival > own || (rival == own && other < row));
  }
  if (rank < params.count) { chosen[id.y * params.count + rank] = row; }
}
