// One head's attention logits, without the bias, for the queries recorded at the rows' slots.
//
//   record  [slots, width]
//   keys    as remember.wgsl leaves them
//   result  [rows, keys]
//
// Workgroups: (keys / 64, rows).

struct Params { keys: u32, heads: u32, head: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> slots: array<u32>;
@group(0) @binding(2) var<storage> record: array<vec4f>;
@group(0) @binding(3) var<storage> keys: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> result: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.keys) { return; }
  let query = slots[id.y] * params.heads * QUADS;
  var products = vec4f();
  for (var quad = params.head * QUADS; quad < (params.head + 1u) * QUADS; quad++) {
    products += record[query + quad] * keys[quad * params.keys + id.x];
  }
  result[id.y * params.keys + id.x] = dot(products, vec4f(inverseSqrt(f32(4u * QUADS))));
}
