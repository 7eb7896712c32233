// Layer norm of x + weight x residual, with an integer square root. Rows are up to 512 wide, and a thread takes one.
// It is joined with one keep-*.wgsl.
//
//   x, residual, result  [rows, width]
//   affine               [width] of (gain, bias)
//
// Workgroups: (rows / 32).
//#include integer/lib

struct Params { rows: u32, width: u32, weight: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<i32>;
@group(0) @binding(2) var<storage> residual: array<i32>;
@group(0) @binding(3) var<storage> affine: array<vec2i>;
@group(0) @binding(4) var<storage, read_write> result: array<i32>;

fn summed(cell: u32) -> i32 {
  return x[cell] + ((residual[cell] * i32(params.weight)) >> 10u);
}

fn square_root(square: u32) -> i32 {
  var root = 0u;
  for (var bit = 1u << 15u; bit != 0u; bit >>= 1u) {
    if ((root | bit) * (root | bit) <= square) { root |= bit; }
  }
  return i32(root);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= params.rows) { return; }
  let first = id.x * params.width;
  let end = first + params.width;
  var sum = 0;
  for (var cell = first; cell < end; cell++) { sum += summed(cell); }
  let mean = sum / i32(params.width);
  var peak = 1;
  for (var cell = first; cell < end; cell++) { peak = max(peak, abs(summed(cell) - mean)); }

  // Deviations are cut to 11 bits, so that their squares can be summed.
  let shift = u32(max(firstLeadingBit(peak) - 10, 0));
  var squares = 0u;
  for (var cell = first; cell < end; cell++) {
    let centred = (summed(cell) - mean) >> shift;
    squares += u32(centred * centred);
  }
  let sixteen_deviations = max(1, square_root((squares / params.width) << 8u));
  var four = vec4i();
  for (var cell = first; cell < end; cell++) {
    let standard = (((summed(cell) - mean) >> shift) << 14u) / sixteen_deviations;
    let own = affine[cell - first];
    four[cell % 4u] = clamp(((standard * own.x + 512) >> 10u) + own.y, -LARGEST, LARGEST);
    result[cell] = four[cell % 4u];
    if (cell % 4u == 3u) { keep_levels(cell - 3u, cell - 3u - first, four); }
  }
}
