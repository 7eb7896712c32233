// Attention to one span of a memory, by a single thread and with no barrier: for software adapters.
// Buffers: see lib/memory.wgsl.
//
// Workgroups: (spans x heads / 16, rows).
//#include lib/memory

@compute @workgroup_size(16)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let head = id.x % params.heads;
  let span = id.x / params.heads;
  let row = id.y;
  if (span >= params.spans) { return; }
  let first_key = 64u * span;
  let last_key = params.keys - 1u;
  let fours = (min(64u, params.keys - first_key) + 3u) / 4u;

  // Keys go four at a time, so that each query and weight is fetched a quarter as often.
  var logits: array<vec4f, 16>;
  var most = LOWEST;
  for (var four = 0u; four < fours; four++) {
    let wanted = first_key + 4u * four + vec4u(0u, 1u, 2u, 3u);
    let key = min(wanted, vec4u(last_key));
    var products = vec4f();
    for (var quad = 0u; quad < QUADS; quad++) {
      products += query_quad(row, head, quad) * mat4x4f(
        key_quad(key.x, head, quad),
        key_quad(key.y, head, quad),
        key_quad(key.z, head, quad),
        key_quad(key.w, head, quad),
      );
    }
    let bias = vec4f(biases[key.x], biases[key.y], biases[key.z], biases[key.w]);
    let attended = vec4(attends(row, key.x), attends(row, key.y), attends(row, key.z), attends(row, key.w));
    let logit = select(vec4f(LOWEST), products * inverseSqrt(f32(4u * QUADS)) + bias, attended & (wanted == key));
    logits[four] = logit;
    most = max(most, max(max(logit.x, logit.y), max(logit.z, logit.w)));
  }

  var sums: array<vec4f, QUADS>;
  var total = 0.0;
  for (var four = 0u; four < fours; four++) {
    let key = min(first_key + 4u * four + vec4u(0u, 1u, 2u, 3u), vec4u(last_key));
    let weight = exp(max(logits[four] - most, vec4f(LEAST_EXPONENT)));
    total += weight.x + weight.y + weight.z + weight.w;
    for (var quad = 0u; quad < QUADS; quad++) {
      sums[quad] += mat4x4f(
        value_quad(key.x, head, quad),
        value_quad(key.y, head, quad),
        value_quad(key.z, head, quad),
        value_quad(key.w, head, quad),
      ) * weight;
    }
  }

  let start = part_start(row, head, span);
  for (var quad = 0u; quad < QUADS; quad++) { parts[start + quad] = to_halves(sums[quad]); }
  parts[start + QUADS] = bitcast<vec2u>(vec2f(most, total));
}
