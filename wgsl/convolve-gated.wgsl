// The middle of a Conformer's convolution module: GLU, a zero-padded depthwise convolution, then Swish.
//
//   x        [rows, values | gates]
//   weights  [taps, channels]
//   biases   [channels]
//   result   [rows, channels]
//
// Workgroups: (quads / 16, rows / 4).
//#include lib/sigmoid

struct Params { rows: u32, quads: u32, taps: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4f>;
@group(0) @binding(2) var<storage> weights: array<vec4f>;
@group(0) @binding(3) var<storage> biases: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> result: array<vec4f>;

@compute @workgroup_size(16, 4)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let quad = id.x;
  if (quad >= params.quads || id.y >= params.rows) { return; }
  var sum = biases[quad];
  for (var tap = 0u; tap < params.taps; tap++) {
    // A row before the first wraps round, to beyond the last.
    let row = id.y + tap - params.taps / 2u;
    if (row >= params.rows) { continue; }
    let cell = 2u * row * params.quads + quad;
    sum += x[cell] * sigmoid(x[cell + params.quads]) * weights[tap * params.quads + quad];
  }
  result[id.y * params.quads + quad] = sum * sigmoid(sum);
}
