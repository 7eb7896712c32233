// Finds the scaling of up to 4 rows, with 32 of a workgroup's 128 threads on each. The kernel declares params.normalize.
//#include lib/quantize

var<workgroup> thread_sums: array<f32, 128>;
var<workgroup> thread_squares: array<f32, 128>;
var<workgroup> thread_peaks: array<f32, 128>;

// Every thread must call this. Those whose row is not `present` do no work, but must still reach the barriers.
fn measure_row(row: u32, present: bool, thread: u32) -> RowScaling {
  let lane = thread % ROW_LANES;
  let first = thread - lane;
  let end = select(first, first + ROW_LANES, present);
  var scaling = UNMEASURED;

  if (params.normalize != 0u) {
    if (present) { thread_sums[thread] = lane_sum(row, lane); }
    workgroupBarrier();
    var sum = 0.0;
    for (var other = first; other < end; other++) { sum += thread_sums[other]; }
    scaling.mean = mean_of(sum);

    if (present) { thread_squares[thread] = lane_squares(row, lane, scaling.mean); }
    workgroupBarrier();
    var squares = 0.0;
    for (var other = first; other < end; other++) { squares += thread_squares[other]; }
    scaling.inverse_deviation = inverse_deviation_of(squares);
  }

  if (present) { thread_peaks[thread] = lane_peak(row, lane, scaling); }
  workgroupBarrier();
  for (var other = first; other < end; other++) { scaling.peak = max(scaling.peak, thread_peaks[other]); }
  return scaling;
}
