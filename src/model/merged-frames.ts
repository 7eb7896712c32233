// Where the encoder has merged frames, the decoder attends to fewer rows. Everything else still counts in frames.
import { framesIn } from '../ops/merging.ts';
import type { KeyRange } from '../ops/ops.ts';
import { type Matrix, pickRows } from '../ops/weights.ts';
import type { EncodedAudio } from './encodings.ts';
import type { RunPass } from './pass-results.ts';

/** The row of each of the first `frames` frames, from the biases that the encoder gave. */
export function rowsOfFrames({ data }: Matrix, frames: number): number[] {
  const rows: number[] = [];
  for (let row = 0; rows.length < frames; row++) rows.push(...new Array<number>(framesIn(data[row])).fill(row));
  return rows;
}

/** Inputs with a row for each of the features'. `inputsFor` makes them for so many frames and rows of the tail. */
export function byRow(
  inputsFor: (rows: number) => Record<string, Matrix>,
  { features, frames, rowOfFrame }: EncodedAudio,
): Record<string, Matrix> {
  if (!rowOfFrame) return inputsFor(features.rows);
  const firsts = [...rowOfFrame.keys()].filter((frame) => rowOfFrame[frame] !== rowOfFrame[frame - 1]);
  const tail = Array.from({ length: features.rows - firsts.length }, (_, row) => frames + row);
  const inputs = Object.entries(inputsFor(frames + tail.length));
  return Object.fromEntries(inputs.map(([name, matrix]) => [name, pickRows(matrix, [...firsts, ...tail])]));
}

function rowsOf({ first, count }: KeyRange, { rowOfFrame }: EncodedAudio): KeyRange {
  if (!rowOfFrame) return { first, count };
  const [from, to] = [first, first + count - 1].map((frame) => rowOfFrame[Math.min(frame, rowOfFrame.length - 1)]);
  return { first: from, count: to - from + 1 };
}

/** Lets passes name their keys by frame. */
export function byFrame(run: RunPass, encoded: () => EncodedAudio): RunPass {
  return (pass, extras) => {
    const rows = pass.rows.map((row) => (row.keys ? { ...row, keys: rowsOf(row.keys, encoded()) } : row));
    return run({ ...pass, rows }, extras);
  };
}
