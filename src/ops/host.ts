// The first and last steps of a decoder pass, for back ends that run them in JavaScript.
import { SottoError } from '../errors.ts';
import { BANNED, type Feeds, type Pass } from './ops.ts';
import type { Linear, Matrix } from './weights.ts';

/** Logits this far below the best add nothing that float32 would keep. */
const NEGLIGIBLE = 20;

export function passOf({ pass }: Feeds): Pass {
  if (!pass) throw new SottoError('internal', 'A decoder program was run without a pass.');
  return pass;
}

/** See `DecoderOps.embed`. */
export function embedRows({ rows }: Pass, table: Linear, positions: Matrix, kinds?: Matrix): Matrix {
  const { inputs: width, values, scales, inputScales } = table;
  const data = new Float32Array(rows.length * width);
  for (const [row, { token, position, kind }] of rows.entries()) {
    for (let column = 0; column < width; column++) {
      const weight = values[token * width + column] * scales[token] * (inputScales?.[column] ?? 1);
      data[row * width + column] = weight + positions.data[position * width + column];
    }
    if (!kinds || !kind) continue;
    if (kind < 0 || kind > kinds.rows) throw new SottoError('internal', `A pass has a row of unknown kind ${kind}.`);
    for (let column = 0; column < width; column++)
      data[row * width + column] += kinds.data[(kind - 1) * width + column];
  }
  return { rows: rows.length, width, data };
}

/** See `DecoderOps.select`. */
export function selectRows({ rows, scored, topK }: Pass, logits: Matrix, banned: Uint8Array): Matrix {
  const width = 2 * topK + 1;
  const data = new Float32Array(scored * width);
  for (const [row, { filter, probe }] of rows.slice(-scored).entries()) {
    const scores = logits.data.subarray(row * logits.width, (row + 1) * logits.width);
    const bit = 1 << filter;
    const tokens = data.subarray(row * width, row * width + topK);
    const best = data.subarray(row * width + topK, row * width + 2 * topK).fill(-Infinity);
    for (let token = 0; token < scores.length; token++) {
      const score = banned[token] & bit ? Math.fround(BANNED) : scores[token];
      if (!(score > best[topK - 1])) continue;
      let rank = topK - 1;
      for (; rank > 0 && score > best[rank - 1]; rank--) {
        best[rank] = best[rank - 1];
        tokens[rank] = tokens[rank - 1];
      }
      best[rank] = score;
      tokens[rank] = token;
    }
    const top = best[0];
    let sum = 0;
    for (let token = 0; token < scores.length; token++) {
      if (scores[token] > top - NEGLIGIBLE && !(banned[token] & bit)) sum += Math.exp(scores[token] - top);
    }
    const logTotal = top + Math.log(sum);
    for (let rank = 0; rank < topK; rank++) best[rank] -= logTotal;
    data[row * width + 2 * topK] = banned[probe] & bit ? BANNED : scores[probe] - logTotal;
  }
  return { rows: scored, width, data };
}
