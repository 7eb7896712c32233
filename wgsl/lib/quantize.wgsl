// Layer norm and row quantization in a workgroup of 128 threads, 32 to a row.
// Every kernel that quantizes shares this code and its order of summation, so all of them give a row the same bits.
//
// The kernel declares params.chunks, params.normalize, x: [rows, inputs] and affine: [gains, biases].

const ROW_THREADS = 32u;

// What the threads of each row have found, for the three reductions.
var<workgroup> thread_sums: array<f32, 128>;
var<workgroup> thread_squares: array<f32, 128>;
var<workgroup> thread_peaks: array<f32, 128>;

struct RowScaling {
  mean: f32,
  inverse_deviation: f32,
  // The largest magnitude, which becomes 127.
  peak: f32,
}

fn normalized(row: u32, quad: u32, scaling: RowScaling) -> vec4f {
  let quads = 4u * params.chunks;
  return fma((x[row * quads + quad] - scaling.mean) * scaling.inverse_deviation, affine[quad], affine[quads + quad]);
}

// Every thread must call this. Those whose row is not `present` only keep the barriers.
fn measure_row(row: u32, present: bool, thread: u32) -> RowScaling {
  let quads = select(0u, 4u * params.chunks, present);
  let lane = thread % ROW_THREADS;
  let first = thread - lane;
  let end = select(first, first + ROW_THREADS, present);
  var scaling = RowScaling(0.0, 1.0, 1e-30);

  if (params.normalize != 0u) {
    let share = 1.0 / f32(16u * params.chunks);
    var sums = vec4f();
    for (var quad = lane; quad < quads; quad += ROW_THREADS) { sums += x[row * quads + quad]; }
    thread_sums[thread] = (sums.x + sums.y) + (sums.z + sums.w);
    workgroupBarrier();
    var sum = 0.0;
    for (var other = first; other < end; other++) { sum += thread_sums[other]; }
    scaling.mean = sum * share;

    var squares = vec4f();
    for (var quad = lane; quad < quads; quad += ROW_THREADS) {
      let centred = x[row * quads + quad] - scaling.mean;
      squares = fma(centred, centred, squares);
    }
    thread_squares[thread] = (squares.x + squares.y) + (squares.z + squares.w);
    workgroupBarrier();
    var square = 0.0;
    for (var other = first; other < end; other++) { square += thread_squares[other]; }
    scaling.inverse_deviation = inverseSqrt(fma(square, share, NORM_EPSILON));
  }

  var peaks = vec4f();
  for (var quad = lane; quad < quads; quad += ROW_THREADS) { peaks = max(peaks, abs(normalized(row, quad, scaling))); }
  thread_peaks[thread] = max(max(peaks.x, peaks.y), max(peaks.z, peaks.w));
  workgroupBarrier();
  for (var other = first; other < end; other++) { scaling.peak = max(scaling.peak, thread_peaks[other]); }
  return scaling;
}

fn scale_of(scaling: RowScaling) -> f32 {
  return scaling.peak * (1.0 / 127.0);
}

fn quantized_chunk(row: u32, chunk: u32, scaling: RowScaling) -> vec4u {
  let factor = 127.0 / scaling.peak;
  var words = vec4u();
  for (var word = 0u; word < 4u; word++) {
    let levels = vec4i(round(normalized(row, 4u * chunk + word, scaling) * factor));
    let bytes = (bitcast<vec4u>(levels) & vec4u(255u)) << vec4u(0u, 8u, 16u, 24u);
    words[word] = bytes.x | bytes.y | bytes.z | bytes.w;
  }
  return words;
}
