// Token times from cross-attention, by Whisper's recipe: standardise, filter, average the heads, then warp.
import type { Matrix } from '../ops/weights.ts';

const HALF_FILTER = 3;

/** Softmax over the frames that hold audio, then each frame standardised over the rows. */
function standardWeights({ rows, width, data }: Matrix, frames: number): Float32Array {
  const weights = new Float32Array(rows * frames);
  const mean = new Float64Array(frames);
  const meanSquare = new Float64Array(frames);
  for (let row = 0; row < rows; row++) {
    const from = row * width;
    const to = row * frames;
    let peak = -Infinity;
    let sum = 0;
    for (let frame = 0; frame < frames; frame++) if (data[from + frame] > peak) peak = data[from + frame];
    for (let frame = 0; frame < frames; frame++) {
      weights[to + frame] = Math.exp(data[from + frame] - peak);
      sum += weights[to + frame];
    }
    for (let frame = 0; frame < frames; frame++) {
      const weight = weights[to + frame] / sum;
      weights[to + frame] = weight;
      mean[frame] += weight / rows;
      meanSquare[frame] += (weight * weight) / rows;
    }
  }
  const scale = meanSquare.map((square, frame) => 1 / Math.sqrt(Math.max(square - mean[frame] ** 2, 1e-30)));
  for (let at = 0; at < weights.length; at += frames) {
    for (let frame = 0; frame < frames; frame++)
      weights[at + frame] = (weights[at + frame] - mean[frame]) * scale[frame];
  }
  return weights;
}

/** Adds the running median of `row`, mirrored at its ends, to `sums`. */
function addMedians(row: Float32Array, sums: Float32Array): void {
  const last = row.length - 1;
  const at = (frame: number): number =>
    row[Math.max(0, frame > last ? 2 * last - frame : Math.min(last, Math.abs(frame)))];
  const sorted = Float32Array.from({ length: 2 * HALF_FILTER + 1 }, (_, index) => at(index - HALF_FILTER)).sort();
  for (let frame = 0; frame <= last; frame++) {
    sums[frame] += sorted[HALF_FILTER];
    const leaving = at(frame - HALF_FILTER);
    const entering = at(frame + HALF_FILTER + 1);
    let index = 0;
    while (index < 2 * HALF_FILTER && sorted[index] !== leaving) index++;
    for (; index > 0 && sorted[index - 1] > entering; index--) sorted[index] = sorted[index - 1];
    for (; index < 2 * HALF_FILTER && sorted[index + 1] < entering; index++) sorted[index] = sorted[index + 1];
    sorted[index] = entering;
  }
}

/** The first frame of each row on the monotonic path that gathers the most affinity. */
export function warp({ rows, width: frames, data }: Matrix): number[] {
  const [BOTH, ROW, FRAME] = [0, 1, 2];
  const moves = new Uint8Array(rows * frames);
  let above = new Float32Array(frames + 1).fill(-Infinity, 1);
  for (let row = 0; row < rows; row++) {
    const gains = new Float32Array(frames + 1).fill(-Infinity);
    for (let frame = 0; frame < frames; frame++) {
      const [both, up, left] = [above[frame], above[frame + 1], gains[frame]];
      const move = both > up && both > left ? BOTH : up > left ? ROW : FRAME;
      moves[row * frames + frame] = move;
      gains[frame + 1] = data[row * frames + frame] + (move === BOTH ? both : move === ROW ? up : left);
    }
    above = gains;
  }
  const starts = new Array<number>(rows).fill(0);
  for (let row = rows - 1, frame = frames - 1; row >= 0 && frame >= 0; ) {
    starts[row] = frame;
    const move = moves[row * frames + frame];
    if (move !== FRAME) row--;
    if (move !== ROW) frame--;
  }
  return starts;
}

/**
 * The frame at which each row's prediction starts. `heads` hold attention logits; their first `skipped` rows are
 * control tokens, which count in the statistics and get no time.
 */
export function startFrames(heads: readonly Matrix[], skipped: number, frames: number): number[] {
  const rows = heads[0].rows - skipped;
  const data = new Float32Array(rows * frames);
  const rowOf = (matrix: Float32Array, row: number): Float32Array => matrix.subarray(row * frames, (row + 1) * frames);
  for (const head of heads) {
    const weights = standardWeights(head, frames);
    for (let row = 0; row < rows; row++) addMedians(rowOf(weights, skipped + row), rowOf(data, row));
  }
  return warp({ rows, width: frames, data });
}
