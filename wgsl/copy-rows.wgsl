// Copies the rows from params.first_row on.
//
//   source  [first_row + rows, width]
//   result  [rows, width]
//
// Workgroups: (width / 64, rows).

struct Params { first_row: u32, width: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> source: array<f32>;
@group(0) @binding(2) var<storage, read_write> result: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.width) { return; }
  result[id.y * params.width + id.x] = source[(params.first_row + id.y) * params.width + id.x];
}
