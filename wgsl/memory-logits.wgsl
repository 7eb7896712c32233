// Some heads' attention logits, without the bias, for the queries recorded at the rows' slots.
//
//   record  [slots, width], in halves
//   keys    as remember.wgsl leaves them
//   result  for each head in params.chosen, params.stride apart: [rows, keys]
//
// Workgroups: (keys / 64, rows, chosen heads).
//#include lib/halves

struct Params { keys: u32, heads: u32, stride: u32, unused: u32, chosen: array<vec4u, 15> }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> slots: array<u32>;
@group(0) @binding(2) var<storage> record: array<Halves>;
@group(0) @binding(3) var<storage> keys: array<Halves>;
@group(0) @binding(4) var<storage, read_write> result: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.keys) { return; }
  let head = params.chosen[id.z / 4u][id.z % 4u];
  let query = slots[id.y] * params.heads * QUADS;
  var products = vec4f();
  for (var quad = head * QUADS; quad < (head + 1u) * QUADS; quad++) {
    products += from_halves(record[query + quad]) * from_halves(keys[quad * params.keys + id.x]);
  }
  result[id.z * params.stride + id.y * params.keys + id.x] = dot(products, vec4f(inverseSqrt(f32(4u * QUADS))));
}
