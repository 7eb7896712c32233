// ProbSparse attention, before choose-top.wgsl: samples params.count keys, and measures each query's sparsity, times the
// number of rows. Every row's value goes to the result, where it stays unless the row is chosen.
//
//   qkv       [rows, query | key | value]
//   levels    the same in INT8, four to a word. Heads have QUADS words.
//   sparsity  [heads, rows]
//   result    [rows, width]
//
// It is joined with one keep-*.wgsl. Workgroups: (rows / 64, heads).
//#include integer/lib

struct Params { rows: u32, quads: u32, count: u32, seed: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> qkv: array<vec4i>;
@group(0) @binding(2) var<storage> levels: array<u32>;
@group(0) @binding(3) var<storage, read_write> sparsity: array<i32>;
@group(0) @binding(4) var<storage, read_write> result: array<vec4i>;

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

  var most = 0;
  var sum = 0;
  for (var sample = 0u; sample < params.count; sample++) {
    let key = (3u * sampled_key(sample) + 1u) * params.quads + head;
    var product = 0;
    for (var quad = 0u; quad < QUADS; quad++) {
      product += dot(levels_in(levels[query + quad]), levels_in(levels[key + quad]));
    }
    most = select(max(most, product), product, sample == 0u);
    sum += product;
  }
  sparsity[id.y * params.rows + row] = most * i32(params.rows) - sum;
  for (var quad = 0u; quad < QUADS; quad++) {
    let value = qkv[query + 2u * params.quads + quad];
    let own = row * params.quads + head + quad;
    result[own] = value;
    keep_levels(4u * own, 4u * (head + quad), value);
  }
}
