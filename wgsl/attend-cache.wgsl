// Self-attention over a slot cache, for heads of QUADS x 4 values. Stores each row's key and value at its slot.
// A slot that this pass writes is listed as FRESH plus its row, and read from qkv: so no workgroup waits for another.
// It is rounded as if it had been stored.
//
//   visible  each row's slots, end to end
//   qkv      [rows, query | key | value]
//   cache    [slots, key | value], in halves
//   result   [rows, width]
//
// Workgroups: (heads, rows), for the rows of one lane, from params.first_row.
//#include lib/attend-row
//#include lib/halves
//#include lib/pass

struct Params { quads: u32, first_row: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(2) var<storage> visible: array<u32>;
@group(0) @binding(3) var<storage> qkv: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> cache: array<Halves>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4f>;

var<workgroup> query: array<vec4f, QUADS>;
var<private> head: u32;
var<private> first_visible: u32;

fn key_value(key: u32, quad: u32) -> vec4f {
  let source = visible[first_visible + key];
  if (source >= FRESH) { return from_halves(to_halves(qkv[(3u * (source - FRESH) + 1u) * params.quads + quad])); }
  return from_halves(cache[2u * source * params.quads + quad]);
}

fn logit_of(key: u32) -> f32 {
  var products = vec4f();
  for (var quad = 0u; quad < QUADS; quad++) { products += query[quad] * key_value(key, head + quad); }
  return products.x + products.y + products.z + products.w;
}

fn value_of(key: u32, quad: u32) -> vec4f {
  return key_value(key, params.quads + head + quad);
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let index = params.first_row + group.y;
  let row = pass_rows[index];
  head = group.x * QUADS;
  first_visible = row.first_visible;
  let quad = head + thread;
  if (thread < QUADS) {
    let own = 3u * index * params.quads + quad;
    query[thread] = qkv[own] * inverseSqrt(f32(4u * QUADS));
    cache[2u * row.slot * params.quads + quad] = to_halves(qkv[own + params.quads]);
    cache[(2u * row.slot + 1u) * params.quads + quad] = to_halves(qkv[own + 2u * params.quads]);
  }
  workgroupBarrier();
  let mixed = attend_row(row.visible_count, thread);
  if (thread < QUADS) { result[index * params.quads + quad] = mixed; }
}
