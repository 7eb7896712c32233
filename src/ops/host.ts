// Checks of a run's feeds, and the steps that the CPU back end runs in JavaScript.
import { SottoError } from '../errors.ts';
import { levelsOf } from './blocks.ts';
import { type Feeds, MAX_PASS_ROWS, MAX_RANKED_KEYS, type Pass, SHORTLIST, SURE_BLANK } from './ops.ts';
import type { Linear, Matrix } from './weights.ts';

export function passOf({ pass }: Feeds): Pass {
  if (pass && pass.rows.length >= 1 && pass.rows.length <= MAX_PASS_ROWS) return pass;
  throw new SottoError('internal', `A decoder program expected a pass of 1 to ${MAX_PASS_ROWS} rows.`);
}

export function keysOf({ keys }: Feeds, width: number): Uint8Array {
  if (keys?.length && keys.length % width === 0 && keys.length <= MAX_RANKED_KEYS * width) return keys;
  throw new SottoError('internal', `A program expected 1 to ${MAX_RANKED_KEYS} keys of width ${width}.`);
}

/** A query's element as `rankKeys` rounds it. */
export const queryLevel = (value: number): number =>
  Math.max(-127, Math.min(127, Math.floor(Math.fround(value + 0.5))));

/** The result of `DecoderOps.rankKeys`, from every key's score. */
export function bestKeys(scores: Float32Array): Matrix {
  const byRank = (a: number, b: number): number => scores[b] - scores[a] || a - b;
  let best: number[] = [];
  let bar = -Infinity;
  for (let key = 0; key < scores.length; key++) {
    if (!(scores[key] > bar) || best.push(key) < 2 * SHORTLIST) continue;
    best = best.sort(byRank).slice(0, SHORTLIST);
    bar = scores[best[SHORTLIST - 1]];
  }
  best = best.sort(byRank).slice(0, SHORTLIST);
  return { rows: best.length, width: 2, data: Float32Array.from(best.flatMap((key) => [key, scores[key]])) };
}

/** The result of `SketcherOps.readCtc`, from [frames, symbols] of probabilities. */
export function collapseBlanks({ rows, width, data }: Matrix): Matrix {
  const result = new Float32Array(rows * (width + 1));
  for (let frame = 0, kept = 0, last = rows; frame < rows; frame++) {
    if (frame > 0 && Math.min(data[frame * width], data[(frame - 1) * width]) > SURE_BLANK) {
      result[--last * (width + 1)] = -1;
      continue;
    }
    result[kept * (width + 1)] = frame;
    result.set(data.subarray(frame * width, (frame + 1) * width), kept++ * (width + 1) + 1);
  }
  return { rows, width: width + 1, data: result };
}

/** See `DecoderOps.embed`. */
export function embedRows({ rows }: Pass, table: Linear, positions: Matrix, kinds?: Matrix): Matrix {
  const { inputs: width, scales, inputScales } = table;
  const data = new Float32Array(rows.length * width);
  for (const [row, { token, position, kind }] of rows.entries()) {
    const levels = levelsOf(table, token, 1);
    for (let column = 0; column < width; column++) {
      const weight = levels[column] * scales[token] * (inputScales?.[column] ?? 1);
      data[row * width + column] = weight + positions.data[position * width + column];
    }
    if (!kinds || !kind) continue;
    if (kind < 0 || kind > kinds.rows) throw new SottoError('internal', `A pass has a row of unknown kind ${kind}.`);
    for (let column = 0; column < width; column++)
      data[row * width + column] += kinds.data[(kind - 1) * width + column];
  }
  return { rows: rows.length, width, data };
}
