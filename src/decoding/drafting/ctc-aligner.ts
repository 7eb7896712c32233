import type { Matrix } from '../../ops/weights.ts';

const OTHER_CASE = 0.1;
const FLOOR = 3e-4;
/** The price, in nats, of jumping ahead, as a text must where it skips speech. */
const JUMP = 30;
/** How many frames from its anchor a drafted token is followed. */
const [BAND_BEFORE, BAND_AFTER] = [24, 56];
const IMPOSSIBLE = -1e4;
/** A window makes thousands of alignments, and a buffer of its own would cost each more than its arithmetic. */
const SLAB_FLOATS = 1 << 16;

/** Where in the sketch a text ends. */
export interface CtcAlignment {
  /** `scores[t - from]` is the text's best alignment to the first t frames. It peaks at 0. */
  readonly scores: Float32Array;
  readonly from: number;
  /** The frame of the first peak, where the text most probably ends. */
  readonly anchor: number;
  /** What the last piece of text took off the peak. */
  readonly cost: number;
  /** What a space or punctuation mark would take off next. */
  readonly boundaryCost: number;
  /** What ending here would take off. */
  readonly endingCost: number;
}

/** A character's score in each frame: as it enters, and while it or a blank goes on. */
interface Emission {
  entering: Float32Array;
  holding: Float32Array;
}

/** In place: a text's scores from the frame `from` on, to those of the text with one more character. */
function addCharacter(scores: Float32Array, from: number, { entering, holding }: Emission): void {
  let without = scores[0];
  let best = IMPOSSIBLE;
  scores[0] = best;
  for (let at = 1, frame = from; at < scores.length; at++, frame++) {
    const entered = without + entering[frame];
    best += holding[frame];
    if (entered > best) best = entered;
    without = scores[at];
    scores[at] = best;
  }
}

/** Follows any text through the sketch by Viterbi alignment, scored against each frame's best symbol. */
export class CtcAligner {
  readonly frames: number;
  readonly #probabilities: Matrix;
  readonly #symbols: readonly string[];
  readonly #peaks: Float32Array;
  readonly #emissions = new Map<string, Emission>();
  readonly #blank: Float32Array;
  readonly #breaks: Float32Array;
  #slab = new Float32Array();
  #used = 0;

  constructor(probabilities: Matrix, symbols: readonly string[]) {
    const { rows, width, data } = probabilities;
    this.frames = rows;
    this.#probabilities = probabilities;
    this.#symbols = symbols;
    this.#peaks = new Float32Array(rows);
    const breaks = new Float32Array(rows);
    const isBreak = symbols.map((symbol) => /[^\p{L}\p{N}']/u.test(symbol));
    for (let frame = 0; frame < rows; frame++) {
      for (let symbol = 0; symbol < width; symbol++) {
        const probability = data[frame * width + symbol];
        if (probability > this.#peaks[frame]) this.#peaks[frame] = probability;
        if (isBreak[symbol] && probability > breaks[frame]) breaks[frame] = probability;
      }
    }
    this.#breaks = this.#scored(breaks);
    this.#blank = this.#scoresOf('');
  }

  /** The alignment of no text. */
  start(): CtcAlignment {
    const scores = new Float32Array(this.frames + 1);
    for (let frame = 0; frame < this.frames; frame++) scores[frame + 1] = scores[frame] + this.#blank[frame];
    return this.#settle(scores, 0);
  }

  /** The alignment after `text` is added. Only near the anchor, which is much cheaper, unless `everywhere`. */
  advance(alignment: CtcAlignment, text: string, everywhere = false): CtcAlignment {
    const from = everywhere ? 0 : Math.max(0, alignment.anchor - BAND_BEFORE);
    const to = everywhere ? this.frames : Math.min(this.frames, alignment.anchor + BAND_AFTER);
    const scores = this.#allocate(to - from + 1);
    const known = alignment.scores;
    for (let at = 0, source = from - alignment.from; at < scores.length; at++, source++) {
      scores[at] = source < 0 ? IMPOSSIBLE : source < known.length ? known[source] : -JUMP;
    }
    for (const character of text) addCharacter(scores, from, this.#emission(character));
    return this.#settle(scores, from);
  }

  #allocate(length: number): Float32Array {
    if (this.#used + length > this.#slab.length) [this.#slab, this.#used] = [new Float32Array(SLAB_FLOATS), 0];
    this.#used += length;
    return this.#slab.subarray(this.#used - length, this.#used);
  }

  #settle(scores: Float32Array, from: number): CtcAlignment {
    const { length } = scores;
    const breaks = this.#breaks;
    let cost = -Infinity;
    for (let at = 0; at < length; at++) if (scores[at] > cost) cost = scores[at];
    let peak = 0;
    while (scores[peak] <= cost - 1e-3) peak++;
    let boundary = -Infinity;
    for (let at = 0; at < length; at++) {
      let score = scores[at] - cost;
      if (at >= peak && score < -JUMP) score = -JUMP;
      scores[at] = score;
      // A break never adds to a score.
      if (score <= boundary) continue;
      const broken = from + at < breaks.length ? score + breaks[from + at] : score;
      if (broken > boundary) boundary = broken;
    }
    const ending = from + length > this.frames ? scores[length - 1] : -JUMP;
    return { scores, from, anchor: from + peak, cost, boundaryCost: boundary, endingCost: ending };
  }

  #emission(character: string): Emission {
    let emission = this.#emissions.get(character);
    if (!emission) {
      const entering = this.#scoresOf(character);
      emission = { entering, holding: entering.slice() };
      for (let frame = 0; frame < this.frames; frame++) {
        if (this.#blank[frame] > entering[frame]) emission.holding[frame] = this.#blank[frame];
      }
      this.#emissions.set(character, emission);
    }
    return emission;
  }

  #scoresOf(character: string): Float32Array {
    const { width, data } = this.#probabilities;
    const otherCase = character === character.toLowerCase() ? character.toUpperCase() : character.toLowerCase();
    const own = this.#symbols.indexOf(character);
    const other = otherCase === character ? -1 : this.#symbols.indexOf(otherCase);
    const mixed = new Float32Array(this.frames);
    for (let frame = 0; own >= 0 && frame < this.frames; frame++) {
      mixed[frame] = data[frame * width + own] + (other < 0 ? 0 : OTHER_CASE * data[frame * width + other]);
    }
    return this.#scored(mixed);
  }

  /** In place: probabilities to log-odds against each frame's best. */
  #scored(probabilities: Float32Array): Float32Array {
    const least = Math.log(FLOOR);
    for (let frame = 0; frame < this.frames; frame++) {
      const odds = probabilities[frame] / this.#peaks[frame];
      probabilities[frame] = odds > FLOOR ? Math.min(0, Math.log(odds)) : least;
    }
    return probabilities;
  }
}
