// What every INT8 matmul shares: result = residual + activation(rows x weights^T x scales + biases).
// A chunk is 16 INT8 values in a vec4u. Sums are integers, so every variant gives the same ones.
//
//   scales_biases  [outputs] of (scale, bias)
//   residual       [rows, outputs], read only if params.add_residual
//   result         [rows, outputs]
//
// A matmul is joined with one dot-*.wgsl, with one weights-*.wgsl, which declares binding 1, and most
// with one rows-*.wgsl, which declares bindings 5 and 6.
//#include lib/sigmoid

// As ACTIVATIONS in src/ops/ops.ts.
const GELU = 1u;
const SWISH = 2u;
const TANH = 3u;

struct Params { rows: u32, chunks: u32, outputs: u32, normalize: u32, activation: u32, add_residual: u32, packing: u32 }

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(2) var<storage> scales_biases: array<vec2f>;
@group(0) @binding(3) var<storage> residual: array<f32>;
@group(0) @binding(4) var<storage, read_write> result: array<f32>;

// Columns past the last repeat it, and are never stored.
fn weight_words(column: u32, chunk: u32) -> vec4u {
  let own = min(column, params.outputs - 1u) * params.chunks + chunk;
  return stored_chunk(own, params.outputs * params.chunks, params.packing);
}

// erfc by Abramowitz and Stegun's 7.1.26, within 1.5e-7.
fn gelu(value: f32) -> f32 {
  let z = min(abs(value) * 0.70710678, 8.0);
  let t = 1.0 / fma(0.3275911, z, 1.0);
  let series = fma(fma(fma(fma(1.061405429, t, -1.453152027), t, 1.421413741), t, -0.284496736), t, 0.254829592);
  let tail = 0.5 * series * t * exp(-z * z);
  return value * select(1.0 - tail, tail, value < 0.0);
}

fn store_sum(first_row: u32, offset: u32, column: u32, sum: i32) {
  let row = first_row + offset;
  if (row >= params.rows || column >= params.outputs) { return; }
  let scale_bias = scales_biases[column];
  let index = row * params.outputs + column;
  var value = fma(f32(sum), row_scale(first_row, offset) * scale_bias.x, scale_bias.y);
  if (params.activation == GELU) { value = gelu(value); }
  if (params.activation == SWISH) { value *= sigmoid(vec4f(value)).x; }
  if (params.activation == TANH) { value = 2.0 * sigmoid(vec4f(2.0 * value)).x - 1.0; }
  if (params.add_residual != 0u) { value += residual[index]; }
  result[index] = value;
}
