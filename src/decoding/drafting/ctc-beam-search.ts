// CTC prefix beam search with a word list, from each sure space to the next.
import type { Matrix } from '../../ops/weights.ts';
import type { SketchWord } from '../../phrases/retrieval/sketched-window.ts';
import type { Lexicon, LexiconState } from './lexicon.ts';

const BLANK = 0;
const CUT_PROBABILITY = 0.8;
const LEAST_SYMBOL = 0.002;
const LEAST_OPTION = 0.005;
/** A text this much less likely than the best is not extended. */
const LEAST_SHARE = 1e-5;
const BEAM = 16;
const OPTIONS = 8;

/** A text in the search. `blank` and `held` are its probability if the last frame was a blank, or its last symbol. */
class Spelling {
  readonly shorter?: Spelling;
  readonly last: number;
  readonly state: LexiconState;
  readonly weight: number;
  /** The texts that are one symbol longer, as a linked list. */
  longer?: Spelling = undefined;
  readonly sibling?: Spelling;
  blank = 0;
  held = 0;
  nextBlank = 0;
  nextHeld = 0;
  score = 0;

  constructor(shorter: Spelling | undefined, last: number, state: LexiconState, lexicon: Lexicon) {
    this.shorter = shorter;
    this.sibling = shorter?.longer;
    this.last = last;
    this.state = state;
    this.weight = lexicon.weight(state, false);
  }

  extended(symbol: number, character: string, lexicon: Lexicon): Spelling {
    for (let known = this.longer; known; known = known.sibling) if (known.last === symbol) return known;
    this.longer = new Spelling(this, symbol, lexicon.after(this.state, character), lexicon);
    return this.longer;
  }

  text(symbols: readonly string[]): string {
    return this.shorter ? this.shorter.text(symbols) + symbols[this.last] : '';
  }

  /** Ends a frame. */
  settle(): void {
    this.blank = this.nextBlank;
    this.held = this.nextHeld;
    this.nextBlank = this.nextHeld = 0;
    this.score = (this.blank + this.held) * this.weight;
  }
}

function add(grown: Spelling[], to: Spelling, blank: number, held: number): void {
  if (to.nextBlank + to.nextHeld === 0 && blank + held > 0) grown.push(to);
  to.nextBlank += blank;
  to.nextHeld += held;
}

/** The `BEAM` best, best first. Insertion is several times quicker here than a sort's calls. */
function best(spellings: Spelling[]): Spelling[] {
  const beam: Spelling[] = [];
  for (const spelling of spellings) {
    let at = beam.length;
    if (at === BEAM && beam[--at].score >= spelling.score) continue;
    for (; at > 0 && beam[at - 1].score < spelling.score; at--) beam[at] = beam[at - 1];
    beam[at] = spelling;
  }
  return beam;
}

/** The beam, best first, after one more frame. */
function step(beam: Spelling[], frame: Float32Array, symbols: readonly string[], lexicon: Lexicon): Spelling[] {
  const grown: Spelling[] = [];
  const least = beam[0].score * LEAST_SHARE;
  for (let symbol = 0; symbol < frame.length; symbol++) {
    const probability = frame[symbol];
    if (probability < LEAST_SYMBOL) continue;
    for (const from of beam) {
      if (from.score * probability < least) break;
      if (symbol === BLANK) {
        add(grown, from, (from.blank + from.held) * probability, 0);
        continue;
      }
      const to = from.extended(symbol, symbols[symbol], lexicon);
      // The same symbol again is the same character, unless a blank came between.
      if (symbol === from.last) add(grown, from, 0, from.held * probability);
      add(grown, to, 0, (symbol === from.last ? from.blank : from.blank + from.held) * probability);
    }
  }
  for (const spelling of grown) spelling.settle();
  return grown.length > 0 ? best(grown) : beam;
}

function searchSpellings(
  frames: Float32Array[],
  symbols: readonly string[],
  lexicon: Lexicon,
): SketchWord['spellings'] {
  let beam = [new Spelling(undefined, BLANK, lexicon.start, lexicon)];
  beam[0].nextBlank = 1;
  beam[0].settle();
  for (const frame of frames) beam = step(beam, frame, symbols, lexicon);
  const scores = new Map<string, number>();
  let total = 0;
  for (const spelling of beam) {
    const { blank, held, state } = spelling;
    const tidy = ` ${spelling.text(symbols)}`.replace(/ +/g, ' ').trimEnd();
    const score = (blank + held) * lexicon.weight(state, true);
    scores.set(tidy, (scores.get(tidy) ?? 0) + score);
    total += score;
  }
  return Array.from(scores, ([text, score]) => ({ text, probability: score / (total || 1) }))
    .sort((a, b) => b.probability - a.probability)
    .filter(({ probability }, rank) => rank === 0 || (rank < OPTIONS && probability > LEAST_OPTION));
}

/** Reads [frames, symbols] of probabilities. `symbols` starts with the blank, as an empty string. */
export function searchWords({ rows, width, data }: Matrix, symbols: readonly string[], lexicon: Lexicon): SketchWord[] {
  const spaceSymbol = symbols.indexOf(' ');
  const space = (frame: number): number => data[frame * width + spaceSymbol] ?? 0;
  const words: SketchWord[] = [];
  let frames: Float32Array[] = [];
  for (let frame = 0, start = 0; frame <= rows; frame++) {
    // A space is often spread over two frames.
    const isCut = space(frame) > 0.4 && space(frame) + Math.max(space(frame - 1), space(frame + 1)) > CUT_PROBABILITY;
    if (frame < rows && !isCut) {
      frames.push(data.subarray(frame * width, (frame + 1) * width));
      continue;
    }
    const spellings = searchSpellings(frames, symbols, lexicon);
    if (spellings[0]?.text) words.push({ start, end: frame, spellings });
    [start, frames] = [frame, []];
  }
  return words;
}
