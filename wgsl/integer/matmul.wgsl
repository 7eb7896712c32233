// W8A8 matmul with integer requantisation and, if params.swish, Swish. Each thread sums 4 x 4 cells.
// It is joined with lib/dot-packed.wgsl or dot-plain.wgsl, and with one keep-*.wgsl.
//
//   levels   [rows, chunks], 16 values to a chunk
//   weights  [outputs, chunks]
//   terms    [outputs]
//   result   [rows, outputs]
//
// Workgroups: (outputs / 64, rows / 16).
//#include integer/lib
//#include lib/tile

const ROWS = 4u;

struct Params { rows: u32, chunks: u32, outputs: u32, swish: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> levels: array<vec4u>;
@group(0) @binding(2) var<storage> weights: array<vec4u>;
@group(0) @binding(3) var<storage> terms: array<vec4i>;
@group(0) @binding(4) var<storage, read_write> result: array<i32>;

// Rows and columns past the last repeat it, and are never stored.
fn row_words(first_row: u32, offset: u32, chunk: u32) -> vec4u {
  return levels[min(first_row + offset, params.rows - 1u) * params.chunks + chunk];
}

fn weight_words(column: u32, chunk: u32) -> vec4u {
  return weights[min(column, params.outputs - 1u) * params.chunks + chunk];
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (4u * id.x >= params.outputs || 4u * id.y >= params.rows) { return; }
  var tile = multiply_tile(4u * id.y, 4u * id.x, 0u, 1u);
  var four = vec4i();
  for (var cell = 0u; cell < 16u; cell++) {
    let row = 4u * id.y + cell / 4u;
    let column = 4u * id.x + cell % 4u;
    if (row >= params.rows || column >= params.outputs) { continue; }
    var value = from_sum(tile[cell / 4u][cell % 4u], terms[column]);
    if (params.swish != 0u) { value = gated(value, value); }
    result[row * params.outputs + column] = value;
    four[cell % 4u] = value;
    if (cell % 4u == 3u) { keep_levels(row * params.outputs + 4u * id.x, 4u * id.x, four); }
  }
}
