// Layer norm of x + weight x residual, which is DeepNorm. The rows are short, so a thread takes a whole one.
//
//   x, residual, result  [rows, width]
//   gains, biases        [width]
//
// Workgroups: (rows / 32).

struct Params { rows: u32, quads: u32, weight_bits: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> x: array<vec4f>;
@group(0) @binding(2) var<storage> residual: array<vec4f>;
@group(0) @binding(3) var<storage> gains: array<vec4f>;
@group(0) @binding(4) var<storage> biases: array<vec4f>;
@group(0) @binding(5) var<storage, read_write> result: array<vec4f>;

fn summed(row: u32, quad: u32) -> vec4f {
  let cell = row * params.quads + quad;
  return x[cell] + bitcast<f32>(params.weight_bits) * residual[cell];
}

fn row_mean(sums: vec4f) -> f32 {
  return (sums.x + sums.y + sums.z + sums.w) / f32(4u * params.quads);
}

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let row = id.x;
  if (row >= params.rows) { return; }
  var sums = vec4f();
  for (var quad = 0u; quad < params.quads; quad++) { sums += summed(row, quad); }
  let mean = row_mean(sums);

  var squares = vec4f();
  for (var quad = 0u; quad < params.quads; quad++) {
    let centred = summed(row, quad) - mean;
    squares += centred * centred;
  }
  let scale = inverseSqrt(row_mean(squares) + NORM_EPSILON);

  for (var quad = 0u; quad < params.quads; quad++) {
    result[row * params.quads + quad] = (summed(row, quad) - mean) * scale * gains[quad] + biases[quad];
  }
}
