// Layer norm of x + weight x residual, with an integer square root. Rows are up to 512 wide, and LANES threads share
// one, so that neighbours read neighbouring addresses. Integer sums are the same in any order.
// It is joined with one keep-*.wgsl.
//
//   x, residual, result  [rows, width]
//   affine               [width] of (gain, bias)
//
// Workgroups: (rows / 4).
//#include integer/lib

struct Params { rows: u32, quads: u32, weight: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4i>;
@group(0) @binding(2) var<storage> residual: array<vec4i>;
@group(0) @binding(3) var<storage> affine: array<vec4i>;
@group(0) @binding(4) var<storage, read_write> result: array<vec4i>;

const LANES = 16u;

// Each thread's (sum, least, greatest), and then its sum of squares.
var<workgroup> summaries: array<vec3i, 64>;
var<workgroup> thread_squares: array<u32, 64>;

fn summed(cell: u32) -> vec4i {
  return x[cell] + ((residual[cell] * i32(params.weight)) >> vec4u(10u));
}

fn joined(a: vec3i, b: vec3i) -> vec3i {
  return vec3i(a.x + b.x, min(a.y, b.y), max(a.z, b.z));
}

fn square_root(square: u32) -> i32 {
  var root = 0u;
  for (var bit = 1u << 15u; bit != 0u; bit >>= 1u) {
    if ((root | bit) * (root | bit) <= square) { root |= bit; }
  }
  return i32(root);
}

@compute @workgroup_size(64)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
  let row = 4u * group.x + thread / LANES;
  let lane = thread % LANES;
  let team = thread - lane;
  let first = row * params.quads;
  // Threads past the last row do no work, but must still reach the barriers.
  let end = select(first, first + params.quads, row < params.rows);
  let width = 4u * params.quads;

  var summary = vec3i(0, 1i << 30u, -(1i << 30u));
  for (var cell = first + lane; cell < end; cell += LANES) {
    let four = summed(cell);
    summary = joined(joined(joined(joined(summary, four.xxx), four.yyy), four.zzz), four.www);
  }
  summaries[thread] = summary;
  workgroupBarrier();
  summary = summaries[team];
  for (var other = 1u; other < LANES; other++) { summary = joined(summary, summaries[team + other]); }
  let mean = summary.x / i32(width);
  let peak = max(1, max(summary.z - mean, mean - summary.y));

  // Deviations are cut to 11 bits, so that their squares can be summed.
  let shift = vec4u(u32(max(firstLeadingBit(peak) - 10, 0)));
  var squares = 0u;
  for (var cell = first + lane; cell < end; cell += LANES) {
    let centred = (summed(cell) - mean) >> shift;
    squares += u32(dot(centred, centred));
  }
  thread_squares[thread] = squares;
  workgroupBarrier();
  squares = 0u;
  for (var other = 0u; other < LANES; other++) { squares += thread_squares[team + other]; }
  let sixteen_deviations = max(1, square_root((squares / width) << 8u));

  for (var cell = first + lane; cell < end; cell += LANES) {
    let standard = (((summed(cell) - mean) >> shift) << vec4u(14u)) / sixteen_deviations;
    let low = affine[2u * (cell - first)];
    let high = affine[2u * (cell - first) + 1u];
    let scaled = ((standard * vec4i(low.xz, high.xz) + 512) >> vec4u(10u)) + vec4i(low.yw, high.yw);
    let four = clamp(scaled, vec4i(-LARGEST), vec4i(LARGEST));
    result[cell] = four;
    keep_levels(4u * cell, 4u * (cell - first), four);
  }
}
