// Attention to one span of a memory. Each thread of a workgroup scores one key, and then groups of threads sum the
// values. The four components of each vector hold four rows, so a key is read once for all. Buffers: see
// lib/memory.wgsl.
//
// Workgroups: (spans, heads, rows / 4).
//#include lib/memory
//#include lib/workgroup-max

const TEAMS = 64u / QUADS;

// In both kinds of matrix, a column belongs to a row of the pass.
var<workgroup> staged_queries: array<mat4x4f, QUADS>;
var<workgroup> team_sums: array<mat4x4f, 64>;
var<workgroup> key_weights: array<vec4f, 64>;
var<workgroup> team_totals: array<vec4f, 64>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let first_key = 64u * group.x;
  let count = min(64u, params.keys - first_key);
  let head = group.y;
  let first_row = 4u * group.z;
  let team = thread / QUADS;
  let quad = thread % QUADS;
  if (team == 0u) {
    staged_queries[quad] = mat4x4f(
      query_quad(first_row, head, quad),
      query_quad(first_row + 1u, head, quad),
      query_quad(first_row + 2u, head, quad),
      query_quad(first_row + 3u, head, quad),
    );
  }
  workgroupBarrier();

  var logits = vec4f(LOWEST);
  if (thread < count) {
    let key = first_key + thread;
    var products = vec4f();
    for (var index = 0u; index < QUADS; index++) { products += key_quad(key, head, index) * staged_queries[index]; }
    let attended = vec4(
      attends(first_row, key), attends(first_row + 1u, key), attends(first_row + 2u, key), attends(first_row + 3u, key),
    );
    logits = select(logits, products * inverseSqrt(f32(4u * QUADS)) + biases[key], attended);
  }
  let most = workgroup_max(logits, thread);
  key_weights[thread] = exp(max(logits - most, vec4f(LEAST_EXPONENT)));
  workgroupBarrier();

  var sums = mat4x4f();
  var totals = vec4f();
  if (team < TEAMS) {
    for (var key = team; key < count; key += TEAMS) {
      let weight = key_weights[key];
      let value = value_quad(first_key + key, head, quad);
      sums += mat4x4f(weight.x * value, weight.y * value, weight.z * value, weight.w * value);
      totals += weight;
    }
  }
  team_sums[thread] = sums;
  team_totals[thread] = totals;
  workgroupBarrier();

  if (team >= TEAMS) { return; }
  for (var offset = team; offset < min(4u, params.rows - first_row); offset += TEAMS) {
    var sum = vec4f();
    var total = 0.0;
    for (var other = 0u; other < TEAMS; other++) {
      sum += team_sums[other * QUADS + quad][offset];
      total += team_totals[other * QUADS + quad][offset];
    }
    let start = part_start(first_row + offset, head, group.x);
    parts[start + quad] = to_halves(sum);
    if (quad == 0u) { parts[start + QUADS] = bitcast<vec2u>(vec2f(most[offset], total)); }
  }
}
