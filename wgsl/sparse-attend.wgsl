// ProbSparse attention, step 3 of 3: each chosen query attends to every key, with relative positions.
//
//   qkv            [rows, query | key | value]
//   chosen         [heads, count] of rows
//   positions      [2 x reach + 1, width]
//   position_bias  [width]
//   result         [rows, width], as sparse-measure.wgsl left it
//
// Workgroups: (count, heads).
//#include lib/attend-row

struct Params { rows: u32, quads: u32, count: u32, reach: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> qkv: array<vec4f>;
@group(0) @binding(2) var<storage> chosen: array<u32>;
@group(0) @binding(3) var<storage> positions: array<vec4f>;
@group(0) @binding(4) var<storage> position_bias: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4f>;

var<private> row: u32;
var<private> head: u32;

fn logit_of(key: u32) -> f32 {
  let reach = i32(params.reach);
  let position = u32(clamp(i32(row) - i32(key), -reach, reach) + reach);
  var products = vec4f();
  for (var quad = head; quad < head + QUADS; quad++) {
    let query = qkv[3u * row * params.quads + quad];
    products += query * qkv[(3u * key + 1u) * params.quads + quad];
    products += (query + position_bias[quad]) * positions[position * params.quads + quad];
  }
  return (products.x + products.y + products.z + products.w) * inverseSqrt(f32(4u * QUADS));
}

fn value_of(key: u32, quad: u32) -> vec4f {
  return qkv[(3u * key + 2u) * params.quads + head + quad];
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  row = chosen[group.y * params.count + group.x];
  head = group.y * QUADS;
  let mixed = attend_row(params.rows, thread);
  if (thread < QUADS) { result[row * params.quads + head + thread] = mixed; }
}
