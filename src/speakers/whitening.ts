// Neighbouring pieces of one sentence are nearly always one person's. What differs between them is what is said and how,
// so those directions are turned down. This adapts the vectors to each recording's language, room and microphone.
import { normOf } from './clusters.ts';
import { type Piece, piecesOf } from './pieces.ts';
import { BREAK, type WordVoices } from './types.ts';

/** In seconds. Longer pieces would more often span a change of speaker. */
const LONGEST_PIECE = 0.8;
/** The covariance is shrunk by adding its mean variance to each direction. With this few pieces, twice that is added. */
const FEW_PIECES = 120;

function changeBetween(a: Piece, b: Piece): Float32Array {
  const gain = (1 / a.weight + 1 / b.weight) ** -0.5;
  return a.sum.map((value, at) => gain * (value / a.weight - b.sum[at] / b.weight));
}

/** How each piece differs from the more alike of its neighbours in a sentence. The other may be someone else's. */
function changesWithin(words: WordVoices): Float32Array[] {
  const pieces = piecesOf(words, undefined, LONGEST_PIECE);
  const changes = pieces.map((piece, index) =>
    index > 0 && words.breaks[piece.first] !== BREAK.segment ? [changeBetween(piece, pieces[index - 1])] : [],
  );
  return changes.flatMap((before, index) =>
    [...before, ...(changes[index + 1] ?? [])].sort((a, b) => normOf(a) - normOf(b)).slice(0, 1),
  );
}

/** The lower triangle of the covariance within a speaker, shrunk towards the identity. */
function withinCovariance(words: WordVoices): Float64Array {
  const { width } = words;
  const [covariance, changes] = [new Float64Array(width * width), changesWithin(words)];
  let trace = 0;
  for (const change of changes) {
    for (let row = 0; row < width; row++) {
      for (let column = 0; column <= row; column++) covariance[row * width + column] += change[row] * change[column];
      trace += change[row] ** 2;
    }
  }
  const ridge = (trace / width) * (1 + FEW_PIECES / changes.length) || 1;
  return covariance.map((value, at) => value / ridge + Number(at % (width + 1) === 0));
}

/** Replaces the lower triangle of a positive definite matrix with its Cholesky factor. */
function factorize(matrix: Float64Array, width: number): Float64Array {
  for (let row = 0; row < width; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[row * width + column];
      for (let at = 0; at < column; at++) rest -= matrix[row * width + at] * matrix[column * width + at];
      matrix[row * width + column] = row === column ? Math.sqrt(rest) : rest / matrix[column * width + column];
    }
  }
  return matrix;
}

/** The same words, with less of what varies within one person's speech. */
export function whitened(words: WordVoices): WordVoices {
  const { width } = words;
  const factor = factorize(withinCovariance(words), width);
  const [directions, solved] = [new Int8Array(words.directions.length), new Float64Array(width)];
  const scales = words.scales.map((scale, word) => {
    let peak = 0;
    for (let row = 0; row < width; row++) {
      let rest = words.directions[word * width + row];
      for (let at = 0; at < row; at++) rest -= factor[row * width + at] * solved[at];
      solved[row] = rest / factor[row * width + row];
      peak = Math.max(peak, Math.abs(solved[row]));
    }
    for (let at = 0; at < width; at++) directions[word * width + at] = Math.round((127 * solved[at]) / (peak || 1));
    return (scale * peak) / 127;
  });
  return { ...words, directions, scales };
}
