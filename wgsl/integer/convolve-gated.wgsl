// GLU, a zero-padded W8A8 depthwise convolution with its BatchNorm folded in, then Swish.
// A thread takes four channels. It is joined with one keep-*.wgsl.
//
//   x                [rows, values | gates]
//   rounding, terms  [channels]
//   weights          [channels, taps]
//   result           [rows, channels]
//
// Workgroups: (channels / 64, rows / 4).
//#include integer/lib

struct Params { rows: u32, channels: u32, taps: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<i32>;
@group(0) @binding(2) var<storage> rounding: array<vec4i>;
@group(0) @binding(3) var<storage> weights: array<i32>;
@group(0) @binding(4) var<storage> terms: array<vec4i>;
@group(0) @binding(5) var<storage, read_write> result: array<i32>;

fn convolved(own_row: u32, channel: u32) -> i32 {
  var sum = 0;
  for (var tap = 0u; tap < params.taps; tap++) {
    // A row before the first wraps round, to beyond the last.
    let row = own_row + tap - params.taps / 2u;
    if (row >= params.rows) { continue; }
    let cell = 2u * row * params.channels + channel;
    sum += to_level(gated(x[cell], x[cell + params.channels]), rounding[channel]) * weights[channel * params.taps + tap];
  }
  let value = from_sum(sum, terms[channel]);
  return gated(value, value);
}

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let first = 4u * id.x;
  if (first >= params.channels || id.y >= params.rows) { return; }
  let cell = id.y * params.channels + first;
  var four = vec4i();
  for (var lane = 0u; lane < min(4u, params.channels - first); lane++) {
    four[lane] = convolved(id.y, first + lane);
    result[cell + lane] = four[lane];
  }
  keep_levels(cell, first, four);
}
