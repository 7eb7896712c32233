// Token times from cross-attention, by Whisper's recipe: standardise, filter, average the heads, then warp.

import { unshared } from 'wasm:alignment';
import { bytesOf } from '../../ops/simd/base64.ts';
import { Heap } from '../../ops/simd/heap.ts';
import type { Matrix } from '../../ops/weights.ts';
import { ONSET_SLACK } from '../thresholds.ts';

/** Floats between rows, for the filter to mirror their ends into. */
const GAP = 8;

let kernel: { heap: Heap; addHead(...values: number[]): void } | undefined;

function startKernel(): NonNullable<typeof kernel> {
  const heap = new Heap(false);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytesOf(unshared)), {
    env: { memory: heap.memory },
  });
  return { heap, addHead: exports.addHead as (...values: number[]) => void };
}

function pickColumns(
  { rows, width, data }: Matrix,
  columns: readonly number[],
  out: Float32Array,
  stride: number,
): void {
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < columns.length; at++) out[row * stride + at] = data[row * width + columns[at]];
  }
}

/** How much each row after the first `skipped` looks at each frame, summed over the heads. A frame's logits are in its column. */
export function affinities(heads: readonly Matrix[], skipped: number, columns: readonly number[]): Matrix {
  kernel ??= startKernel();
  const { heap, addHead } = kernel;
  const [{ rows }, frames] = [heads[0], columns.length];
  const stride = (frames + GAP) * 4;
  const sums = heap.workspace(2 * rows * stride + GAP * 4);
  const logits = sums + rows * stride + GAP * 4;
  heap.bytes.fill(0, sums, logits);
  for (const head of heads) {
    pickColumns(head, columns, heap.floats.subarray(logits / 4), stride / 4);
    addHead(logits, stride, rows, frames, skipped, sums);
  }
  return heap.read(sums, stride, rows - skipped, frames);
}

/** The first frame of each row on the monotonic path that gathers the most affinity. */
function warp({ rows, width: frames, data }: Matrix): number[] {
  const [BOTH, ROW, FRAME] = [0, 1, 2];
  const moves = new Uint8Array(rows * frames);
  let above = new Float32Array(frames + 1).fill(-Infinity, 1);
  for (let row = 0; row < rows; row++) {
    const gains = new Float32Array(frames + 1).fill(-Infinity);
    for (let frame = 0; frame < frames; frame++) {
      const both = above[frame];
      const up = above[frame + 1];
      const left = gains[frame];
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
 * control tokens, which count in the statistics and get no time. `columns` has each frame's column, which merged frames
 * share. `onsets` are the frames at which speech starts.
 */
export function startFrames(
  heads: readonly Matrix[],
  skipped: number,
  columns: readonly number[],
  onsets: readonly number[] = [],
): number[] {
  const matrix = affinities(heads, skipped, columns);
  const frames = columns.length;
  const starts = warp(matrix);
  // The path must begin at frame 0, and so gives the first token any noise before it.
  const first = matrix.data.subarray(0, (starts[1] ?? frames - 1) + 1);
  const peak = first.indexOf(Math.max(...first));
  return starts.with(0, Math.min(onsets.findLast((onset) => onset <= peak + ONSET_SLACK) ?? 0, starts[1] ?? frames));
}
