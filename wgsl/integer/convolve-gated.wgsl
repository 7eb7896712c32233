// GLU, a zero-padded W8A8 depthwise convolution with its BatchNorm folded in, then Swish.
//
//   x                [rows, values | gates]
//   rounding, terms  [channels]
//   weights          [channels, taps]
//   result           [rows, channels]
//
// Workgroups: (channels / 64, rows).
//#include integer/lib

struct Params { rows: u32, channels: u32, taps: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<i32>;
@group(0) @binding(2) var<storage> rounding: array<vec4i>;
@group(0) @binding(3) var<storage> weights: array<i32>;
@group(0) @binding(4) var<storage> terms: array<vec4i>;
@group(0) @binding(5) var<storage, read_write> result: array<i32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let channel = id.x;
  if (channel >= params.channels) { return; }
  var sum = 0;
  for (var tap = 0u; tap < params.taps; tap++) {
    // A row before the first wraps round, to beyond the last.
    let row = id.y + tap - params.taps / 2u;
    if (row >= params.rows) { continue; }
    let cell = 2u * row * params.channels + channel;
    sum += to_level(gated(x[cell], x[cell + params.channels]), rounding[channel]) * weights[channel * params.taps + tap];
  }
  let value = from_sum(sum, terms[channel]);
  result[id.y * params.channels + channel] = gated(value, value);
}
