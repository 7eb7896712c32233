import { type Cluster, normOf } from './clusters.ts';
import { BREAK, type WordVoices } from './types.ts';

/** In seconds. A piece ends at a comma or a pause once it is `atBreak` long, and anywhere once it is `longest`. */
const PIECE = { atBreak: 0.8, pause: 0.2, longest: 1.6 };
/** A piece of this many seconds gets half its weight, since it says little of a voice. */
const GRUNT = 0.5;

/** A few words in a row, from the `first`. */
export interface Piece extends Cluster {
  first: number;
}

/**
 * Groups words into pieces that are long enough to identify a voice, and short enough to be one person's. With a
 * `path`, a piece also ends where the cluster changes.
 */
export function piecesOf(words: WordVoices, path?: Uint8Array): Piece[] {
  const { width, directions, scales, seconds, pauses, breaks } = words;
  const pieces: Piece[] = [];
  for (let first = 0, end = 0; first < scales.length; first = end) {
    const sum = new Float32Array(width);
    let length = 0;
    const endsBefore = (word: number): boolean =>
      word === scales.length ||
      breaks[word] === BREAK.segment ||
      path?.[word] !== path?.[first] ||
      length >= (breaks[word] === BREAK.clause || pauses[word] > PIECE.pause ? PIECE.atBreak : PIECE.longest);
    do {
      for (let at = 0; at < width; at++) sum[at] += scales[end] * directions[end * width + at];
      length += seconds[end++];
    } while (!endsBefore(end));
    const weight = length ** 2 / (length + GRUNT);
    const scale = weight / normOf(sum);
    if (length > 0) pieces.push({ first, weight, sum: sum.map((value) => value * scale) });
  }
  return pieces;
}

/** The pieces that may form a speaker. A shorter one, such as a lone "okay", sounds more like its kind than its speaker. */
export function withoutGrunts(pieces: Piece[]): Piece[] {
  const long = pieces.filter(({ weight }) => weight >= GRUNT / 2);
  return long.length > 1 ? long : pieces;
}
