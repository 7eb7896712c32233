// CTC prefix beam search with a word list, from each sure space to the next.
import type { Matrix } from '../../ops/weights.ts';
import type { Lexicon } from './lexicon.ts';

const CUT_PROBABILITY = 0.8;
const LEAST_SYMBOL = 0.002;
const LEAST_OPTION = 0.005;
const BEAM = 16;
const OPTIONS = 8;

/** A stretch of frames, mostly one word, and its likeliest spellings, best first. Each starts with a space. */
export interface Slot {
  start: number;
  end: number;
  options: { text: string; probability: number }[];
}

/** A text's probability, by whether its last frame was a blank or its last character. */
interface Ends {
  blank: number;
  held: number;
}

function step(beam: Map<string, Ends>, frame: Float32Array, symbols: readonly string[]): Map<string, Ends> {
  const grown = new Map<string, Ends>();
  const endsOf = (text: string): Ends => {
    const ends = grown.get(text) ?? { blank: 0, held: 0 };
    grown.set(text, ends);
    return ends;
  };
  for (let symbol = 0; symbol < frame.length; symbol++) {
    const probability = frame[symbol];
    if (probability < LEAST_SYMBOL) continue;
    const character = symbols[symbol];
    for (const [text, { blank, held }] of beam) {
      if (character === '') endsOf(text).blank += (blank + held) * probability;
      else if (text.endsWith(character)) {
        endsOf(text).held += held * probability;
        endsOf(text + character).held += blank * probability;
      } else endsOf(text + character).held += (blank + held) * probability;
    }
  }
  return grown;
}

function spellings(frames: Float32Array[], symbols: readonly string[], lexicon: Lexicon): Slot['options'] {
  let beam = new Map([['', { blank: 1, held: 0 }]]);
  const weights = new Map<string, number>();
  for (const frame of frames) {
    beam = step(beam, frame, symbols);
    if (beam.size <= BEAM) continue;
    const ranked = Array.from(beam, ([text, ends]) => {
      const weight = weights.get(text) ?? lexicon.weight(text, false);
      weights.set(text, weight);
      return { text, ends, merit: (ends.blank + ends.held) * weight };
    }).sort((a, b) => b.merit - a.merit);
    beam = new Map(ranked.slice(0, BEAM).map(({ text, ends }) => [text, ends]));
  }
  const merits = new Map<string, number>();
  let total = 0;
  for (const [text, { blank, held }] of beam) {
    const tidy = ` ${text}`.replace(/ +/g, ' ').trimEnd();
    const merit = (blank + held) * lexicon.weight(text, true);
    merits.set(tidy, (merits.get(tidy) ?? 0) + merit);
    total += merit;
  }
  return Array.from(merits, ([text, merit]) => ({ text, probability: merit / (total || 1) }))
    .sort((a, b) => b.probability - a.probability)
    .filter(({ probability }, rank) => rank === 0 || (rank < OPTIONS && probability > LEAST_OPTION));
}

/** Reads [frames, symbols] of probabilities. `symbols` starts with the blank, as an empty string. */
export function readSlots({ rows, width, data }: Matrix, symbols: readonly string[], lexicon: Lexicon): Slot[] {
  const spaceSymbol = symbols.indexOf(' ');
  const space = (frame: number): number => data[frame * width + spaceSymbol] ?? 0;
  const slots: Slot[] = [];
  let frames: Float32Array[] = [];
  for (let frame = 0, start = 0; frame <= rows; frame++) {
    // A space is often spread over two frames.
    const isCut = space(frame) > 0.4 && space(frame) + Math.max(space(frame - 1), space(frame + 1)) > CUT_PROBABILITY;
    if (frame < rows && !isCut) {
      frames.push(data.subarray(frame * width, (frame + 1) * width));
      continue;
    }
    const options = spellings(frames, symbols, lexicon);
    if (options[0]?.text) slots.push({ start, end: frame, options });
    [start, frames] = [frame, []];
  }
  return slots;
}
