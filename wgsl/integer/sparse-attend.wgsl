// ProbSparse attention, after choose-top.wgsl: each chosen query attends to up to MAX_ROWS keys, with relative positions
// and a polynomial softmax. It is joined with one keep-*.wgsl.
//
//   levels     [rows, query | key | value] in INT8, four to a word. Heads have QUADS words.
//   chosen     [heads, count] of (row, sparsity)
//   positions  [2 x reach + 1, width] in INT8
//   biases     [2 x reach + 1, heads]
//   result     [rows, width], as sparse-measure.wgsl left it
//
// Workgroups: (count, heads).
//#include integer/lib

struct Params { rows: u32, heads: u32, count: u32, reach: u32, key_factor: vec2i, position_factor: vec2i, value_step: i32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> levels: array<u32>;
@group(0) @binding(2) var<storage> chosen: array<vec2i>;
@group(0) @binding(3) var<storage> positions: array<u32>;
@group(0) @binding(4) var<storage> biases: array<i32>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4i>;

const RAISE = 1i << 30u;
// Teams of QUADS threads share out the values.
const TEAMS = 64u / QUADS;

// Each key's logit, and then its weight in 2^-12.
var<workgroup> weights: array<i32, MAX_ROWS>;
// Offset, so that zero is less than any logit.
var<workgroup> most: atomic<i32>;
var<workgroup> team_sums: array<vec4i, 64>;
var<workgroup> team_totals: array<i32, 64>;

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let row = chosen[group.y * params.count + group.x].x;
  let quads = params.heads * QUADS;
  let head = group.y * QUADS;
  let reach = i32(params.reach);
  atomicStore(&most, 0);
  workgroupBarrier();

  for (var key = thread; key < params.rows; key += 64u) {
    let distance = u32(clamp(row - i32(key), -reach, reach) + reach);
    var products = vec2i();
    for (var quad = head; quad < head + QUADS; quad++) {
      let query = levels_in(levels[3u * u32(row) * quads + quad]);
      products.x += dot(query, levels_in(levels[(3u * key + 1u) * quads + quad]));
      products.y += dot(query, levels_in(positions[distance * quads + quad]));
    }
    let relative = rescale(products.y, params.position_factor) + biases[distance * params.heads + group.y];
    weights[key] = rescale(products.x, params.key_factor) + relative;
    atomicMax(&most, weights[key] + RAISE);
  }
  workgroupBarrier();
  let peak = atomicLoad(&most) - RAISE;
  for (var key = thread; key < params.rows; key += 64u) { weights[key] = (exponential(weights[key] - peak) + 4) >> 3u; }
  workgroupBarrier();

  var sums = vec4i();
  var total = 0;
  for (var key = thread / QUADS; key < params.rows; key += TEAMS) {
    sums += weights[key] * levels_in(levels[(3u * key + 2u) * quads + head + thread % QUADS]);
    total += weights[key];
  }
  team_sums[thread] = sums;
  team_totals[thread] = total;
  workgroupBarrier();

  if (thread >= QUADS) { return; }
  for (var team = 1u; team < TEAMS; team++) {
    sums += team_sums[team * QUADS + thread];
    total += team_totals[team * QUADS + thread];
  }
  // Quarters of a level, times the value's step in 2^-12.
  let mixed = (4 * sums / total * params.value_step + 8) >> vec4u(4u);
  let quad = u32(row) * quads + head + thread;
  result[quad] = mixed;
  keep_levels(4u * quad, 4u * (head + thread), mixed);
}
