// ProbSparse attention, step 1 of 3: samples params.count keys, and measures each query's sparsity against them.
// Every row's value goes to the result, where it stays unless the row is chosen. Heads have QUADS x 4 values.
//
//   qkv       [rows, query | key | value]
//   sparsity  [heads, rows]
//   result    [rows, width]
//
// Workgroups: (rows / 64, heads).

struct Params { rows: u32, quads: u32, count: u32, seed: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> qkv: array<vec4f>;
@group(0) @binding(2) var<storage, read_write> sparsity: array<f32>;
@group(0) @binding(3) var<storage, read_write> result: array<vec4f>;

// One key from each of params.count equal stretches.
fn sampled_key(sample: u32) -> u32 {
  return (sample * params.rows + (sample * 7919u + params.seed * 104729u) % params.rows) / params.count;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if (row >= params.rows) { return; }
  let head = id.y * QUADS;
  let query = 3u * row * params.quads + head;

  var most = 0.0;
  var sum = 0.0;
  for (var sample = 0u; sample < params.count; sample++) {
    let key = (3u * sampled_key(sample) + 1u) * params.quads + head;
    var products = vec4f();
    for (var quad = 0u; quad < QUADS; quad++) { products += qkv[query + quad] * qkv[key + quad]; }
    let logit = products.x + products.y + products.z + products.w;
    most = select(max(most, logit), logit, sample == 0u);
    sum += logit;
  }
  sparsity[id.y * params.rows + row] = most - sum / f32(params.rows);
  for (var quad = 0u; quad < QUADS; quad++) {
    result[row * params.quads + head + quad] = qkv[query + 2u * params.quads + quad];
  }
}
