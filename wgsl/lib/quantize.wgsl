// Layer norm and row quantization. A row's statistics are summed in 32 parts, which are then added in order.
// Every kernel that quantizes keeps to this order of summation, so all of them give a row the same bits.
//
// The kernel declares params.chunks, x: [rows, inputs] and affine: [gains, biases].

const ROW_LANES = 32u;

struct RowScaling {
  mean: f32,
  inverse_deviation: f32,
  // The largest magnitude, which becomes 127.
  peak: f32,
}

const UNMEASURED = RowScaling(0.0, 1.0, 1e-30);

fn normalized(row: u32, quad: u32, scaling: RowScaling) -> vec4f {
  let quads = 4u * params.chunks;
  return fma((x[row * quads + quad] - scaling.mean) * scaling.inverse_deviation, affine[quad], affine[quads + quad]);
}

fn lane_sum(row: u32, lane: u32) -> f32 {
  let quads = 4u * params.chunks;
  var sums = vec4f();
  for (var quad = lane; quad < quads; quad += ROW_LANES) { sums += x[row * quads + quad]; }
  return (sums.x + sums.y) + (sums.z + sums.w);
}

fn lane_squares(row: u32, lane: u32, mean: f32) -> f32 {
  let quads = 4u * params.chunks;
  var squares = vec4f();
  for (var quad = lane; quad < quads; quad += ROW_LANES) {
    let centred = x[row * quads + quad] - mean;
    squares = fma(centred, centred, squares);
  }
  return (squares.x + squares.y) + (squares.z + squares.w);
}

fn lane_peak(row: u32, lane: u32, scaling: RowScaling) -> f32 {
  var peaks = vec4f();
  for (var quad = lane; quad < 4u * params.chunks; quad += ROW_LANES) {
    peaks = max(peaks, abs(normalized(row, quad, scaling)));
  }
  return max(max(peaks.x, peaks.y), max(peaks.z, peaks.w));
}

fn mean_of(sum: f32) -> f32 {
  return sum / f32(16u * params.chunks);
}

fn inverse_deviation_of(squares: f32) -> f32 {
  return inverseSqrt(mean_of(squares) + NORM_EPSILON);
}

fn scale_of(scaling: RowScaling) -> f32 {
  return scaling.peak * (1.0 / 127.0);
}

fn quantized_word(row: u32, quad: u32, scaling: RowScaling) -> u32 {
  let levels = vec4i(round(normalized(row, quad, scaling) * (127.0 / scaling.peak)));
  let bytes = (bitcast<vec4u>(levels) & vec4u(255u)) << vec4u(0u, 8u, 16u, 24u);
  return bytes.x | bytes.y | bytes.z | bytes.w;
}

fn quantized_chunk(row: u32, chunk: u32, scaling: RowScaling) -> vec4u {
  var words = vec4u();
  for (var word = 0u; word < 4u; word++) { words[word] = quantized_word(row, 4u * chunk + word, scaling); }
  return words;
}
