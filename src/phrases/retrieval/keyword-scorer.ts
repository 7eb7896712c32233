// CTC keyword spotting: how well a phrase fits the sketcher's output, wherever it starts.

import type { Matrix } from '../../ops/weights.ts';
import { fold } from '../fold.ts';

/** The least probability of a symbol, relative to a frame's best, so that one frame cannot rule a phrase out. */
const FLOOR = 1e-5;
/** The penalty for starting or ending where the sketch has no space, or for spaces that differ from the sketch's. */
const UNSPACED = -4;
/** The penalty for a letter that matches no frame. */
const MISSING_LETTER = -9;
const IMPOSSIBLE = -1e4;

/** The larger of two finite numbers, without a branch that the processor could not predict. */
const greater = (a: number, b: number): number => (a + b + Math.abs(a - b)) / 2;

/** A place where a phrase fits. */
export interface Spot {
  /** The sketch's frame at which it ends. */
  end: number;
  /** Its log-odds against the best symbol of each frame, so never above 0. */
  score: number;
}

/** Scores folded phrases by Viterbi alignment. Case is ignored, and punctuation counts as a blank. */
export class KeywordScorer {
  readonly #frames: number;
  readonly #emissions = new Map<string, Float32Array>();
  readonly #unknown: Float32Array;
  readonly #blank: Float32Array;
  /** What it costs for a word to start at each frame, and to end just before it. */
  readonly #opening: Float32Array;
  readonly #closing: Float32Array;
  readonly #scores: Float32Array;

  constructor({ rows, width, data }: Matrix, symbols: readonly string[]) {
    this.#frames = rows;
    for (const [symbol, text] of symbols.entries()) {
      const folded = fold(text);
      const name = /[\p{L}\p{N} ]/u.test(folded) ? folded : '';
      const sums = this.#emissions.get(name) ?? new Float32Array(rows);
      this.#emissions.set(name, sums);
      for (let frame = 0; frame < rows; frame++) sums[frame] += data[frame * width + symbol];
    }
    const all = [...this.#emissions.values()];
    const peaks = new Float32Array(rows).map((_, frame) => all.reduce((most, row) => Math.max(most, row[frame]), 0));
    const least = Math.log(FLOOR);
    for (const row of all) {
      for (let frame = 0; frame < rows; frame++) {
        row[frame] = row[frame] > FLOOR * peaks[frame] ? Math.log(row[frame] / peaks[frame]) : least;
      }
    }
    this.#unknown = new Float32Array(rows).fill(least);
    const [blank, space] = ['', ' '].map((name) => this.#emission(name));
    this.#blank = blank.map((score, frame) => Math.max(score, space[frame] + UNSPACED));

    [this.#opening, this.#closing, this.#scores] = Array.from({ length: 3 }, () => new Float32Array(rows + 1));
    for (let frame = 0, back = rows - 1; frame < rows; frame++, back--) {
      this.#opening[frame + 1] = Math.max(UNSPACED, space[frame], this.#opening[frame] + blank[frame]);
      this.#closing[back] = Math.max(UNSPACED, space[back], this.#closing[back + 1] + blank[back]);
    }
  }

  /** The score of `key` at the place where it fits best. */
  bestScore(key: string): number {
    const scores = this.#align(key);
    let best = IMPOSSIBLE;
    for (let end = 0; end < scores.length; end++) if (scores[end] > best) best = scores[end];
    return best;
  }

  /** The best place for `key`, then any others that do not overlap it and score at most `within` nats less. */
  spots(key: string, within: number): Spot[] {
    const scores = this.#align(key);
    const spots: Spot[] = [];
    for (;;) {
      const score = Math.max(...scores);
      if (spots.length > 0 && !(score > spots[0].score - within)) return spots;
      const end = scores.indexOf(score);
      spots.push({ end, score });
      scores.fill(-Infinity, Math.max(0, end - key.length - 2), end + key.length + 3);
    }
  }

  /** The score of `key` if it ends at each frame. The array is used again by the next call. */
  #align(key: string): Float32Array {
    const [frames, blank, scores] = [this.#frames, this.#blank, this.#scores];
    scores.set(this.#opening);
    for (const character of key.replaceAll("'", '')) {
      const emission = this.#emission(character);
      const missing = character === ' ' ? UNSPACED : MISSING_LETTER;
      let without = scores[0];
      let best = IMPOSSIBLE;
      scores[0] = without + missing;
      for (let frame = 0; frame < frames; frame++) {
        const own = emission[frame];
        best = greater(without + own, best + greater(own, blank[frame]));
        without = scores[frame + 1];
        scores[frame + 1] = greater(best, without + missing);
      }
    }
    for (let end = 0; end <= frames; end++) scores[end] += this.#closing[end];
    return scores;
  }

  #emission(character: string): Float32Array {
    return this.#emissions.get(character) ?? this.#unknown;
  }
}
