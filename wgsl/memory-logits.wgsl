// Some heads' attention logits, without the bias, for the queries recorded at the rows' slots.
//
//   record  [slots, width], in halves
//   keys    as remember.wgsl leaves them
//   result  for each head in params.chosen, params.stride words apart: [rows, keys], in halves
//
// Workgroups: (rows x keys / 128, chosen heads). A thread takes the two cells of a word.
//#include lib/halves

struct Params { keys: u32, heads: u32, stride: u32, rows: u32, chosen: array<vec4u, 15> }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> slots: array<u32>;
@group(0) @binding(2) var<storage> record: array<Halves>;
@group(0) @binding(3) var<storage> keys: array<Halves>;
@group(0) @binding(4) var<storage, read_write> result: array<u32>;

fn logit_at(cell: u32, head: u32) -> f32 {
  let query = slots[min(cell / params.keys, params.rows - 1u)] * params.heads * QUADS;
  let key = cell % params.keys;
  var products = vec4f();
  for (var quad = head * QUADS; quad < (head + 1u) * QUADS; quad++) {
    products += from_halves(record[query + quad]) * from_halves(keys[quad * params.keys + key]);
  }
  return dot(products, vec4f(inverseSqrt(f32(4u * QUADS))));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let cell = 2u * id.x;
  if (cell >= params.rows * params.keys) { return; }
  let head = params.chosen[id.y / 4u][id.y % 4u];
  result[id.y * params.stride + id.x] = to_halves(vec4f(logit_at(cell, head), logit_at(cell + 1u, head), 0.0, 0.0)).x;
}
