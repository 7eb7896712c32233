// Self-attention over a slot cache, for heads of QUADS x 4 values. Stores each row's key and value at its slot.
// A slot that this pass writes is listed as FRESH plus its row, and read from qkv: so no workgroup waits for another.
// Keys are taken 64 at a time, a thread to each, with a running softmax; then threads share out the values.
//
//   visible  each row's slots, end to end
//   qkv      [rows, query | key | value]
//   cache    [slots, key | value]
//   result   [rows, width]
//
// Workgroups: (heads, rows).
//#include lib/pass
//#include lib/softmax
//#include lib/workgroup-max

struct Params { quads: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> pass_rows: array<PassRow>;
@group(0) @binding(2) var<storage> visible: array<u32>;
@group(0) @binding(3) var<storage> qkv: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> cache: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4f>;

const TEAMS = 64u / QUADS;

var<workgroup> query: array<vec4f, QUADS>;
var<workgroup> key_weights: array<f32, 64>;
var<workgroup> team_sums: array<vec4f, 64>;
var<workgroup> team_totals: array<f32, 64>;

fn key_value(source: u32, quad: u32) -> vec4f {
  if (source >= FRESH) { return qkv[(3u * (source - FRESH) + 1u) * params.quads + quad]; }
  return cache[2u * source * params.quads + quad];
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let row = pass_rows[group.y];
  let head = group.x * QUADS;
  let team = thread / QUADS;
  let quad = head + thread % QUADS;
  if (team == 0u) {
    let own = 3u * group.y * params.quads + quad;
    query[thread] = qkv[own] * inverseSqrt(f32(4u * QUADS));
    cache[2u * row.slot * params.quads + quad] = qkv[own + params.quads];
    cache[(2u * row.slot + 1u) * params.quads + quad] = qkv[own + 2u * params.quads];
  }
  workgroupBarrier();

  var most = LOWEST;
  var total = 0.0;
  var sum = vec4f();
  for (var start = 0u; start < row.visible_count; start += 64u) {
    let first = row.first_visible + start;
    let count = min(64u, row.visible_count - start);
    var logit = LOWEST;
    if (thread < count) {
      let source = visible[first + thread];
      var products = vec4f();
      for (var index = 0u; index < QUADS; index++) { products += query[index] * key_value(source, head + index); }
      logit = products.x + products.y + products.z + products.w;
    }
    let earlier = most;
    most = max(most, workgroup_max(vec4f(logit), thread).x);
    key_weights[thread] = weight_of(logit, most);
    workgroupBarrier();

    let fade = weight_of(earlier, most);
    total *= fade;
    sum *= fade;
    if (team < TEAMS) {
      for (var key = team; key < count; key += TEAMS) {
        total += key_weights[key];
        sum += key_weights[key] * key_value(visible[first + key], params.quads + quad);
      }
    }
  }

  team_sums[thread] = sum;
  team_totals[thread] = total;
  workgroupBarrier();
  if (team != 0u) { return; }
  for (var other = 1u; other < TEAMS; other++) {
    sum += team_sums[other * QUADS + thread];
    total += team_totals[other * QUADS + thread];
  }
  result[group.y * params.quads + quad] = sum / total;
}
