import type { TokenSpeller } from '../boost/trie-bias.ts';
import { englishSwaps } from '../sounds/english.ts';
import type { Pronouncer } from '../sounds/pronouncer.ts';
import { type Range, type Reading, readingOf, type Swap } from '../sounds/reading.ts';

/** Runners-up make so many more readings, and may be so many nats less likely than the token that was taken. */
const RUNNERS_UP = { readings: 3, regret: 3 };

/** What the decoder made of a window. Each array has an item for each token, and the last is for the end mark. */
export interface Decoding {
  tokens: readonly number[];
  logProbabilities: readonly number[];
  /** The likeliest tokens at that step, best first. */
  choices: readonly (readonly { token: number; logProbability: number }[])[];
  language: string;
}

const LETTERS = /[\p{L}\p{N}]/u;

/** A decoded text, with the places of its tokens. */
export class DecodedTokens {
  readonly decoding: Decoding;
  readonly text: string = '';
  /** Where each token starts in the text, unless it starts within a character. */
  readonly starts: (number | undefined)[] = [];
  readonly #speller: TokenSpeller;

  constructor(decoding: Decoding, speller: TokenSpeller) {
    this.decoding = decoding;
    this.#speller = speller;
    let carry: readonly number[] = [];
    for (const token of decoding.tokens.slice(0, -1)) {
      this.starts.push(carry.length > 0 ? undefined : this.text.length);
      const piece = speller.piece(token, carry);
      this.text += piece.text;
      carry = piece.carry;
    }
    this.starts.push(this.text.length);
  }

  /** The fewest tokens that hold a range of the text and the space before it, and the range that they cover. */
  tokensOver({ from, to }: Range): Range & { first: number; end: number } {
    const lead = this.text[from - 1] === ' ' ? from - 1 : from;
    const first = this.starts.findLastIndex((start) => start !== undefined && start <= lead);
    const end = this.starts.findIndex((start) => start !== undefined && start >= to);
    return { first, end, from: this.starts[first] ?? 0, to: this.starts[end] ?? 0 };
  }

  /** The text's own reading, and then others with the decoder's runners-up. There are none if it has no sounds. */
  readings(pronouncer: Pronouncer): Reading[] {
    const { language } = this.decoding;
    if (!LETTERS.test(this.text) || pronouncer.read(this.text).sounds.length === 0) return [];
    const others = [...this.#runnersUp(pronouncer), ...(language === 'en' ? englishSwaps(this.text) : [])];
    return [[], ...others.filter(({ length }) => length > 0)].map((swaps) =>
      readingOf(this.text, swaps, pronouncer, language),
    );
  }

  /** Sets of swaps. The likeliest runners-up come first, and none is next to another of its set. */
  #runnersUp({ fold }: Pronouncer): Swap[][] {
    const { choices, logProbabilities } = this.decoding;
    const swaps = choices.flatMap((ranked, at) => {
      const [from, to] = [this.starts[at], this.starts[at + 1]];
      if (from === undefined || to === undefined || !LETTERS.test(this.text.slice(from, to))) return [];
      const known = new Set([fold(this.text.slice(from, to))]);
      return ranked.flatMap(({ token, logProbability }) => {
        const regret = logProbabilities[at] - logProbability;
        if (regret > RUNNERS_UP.regret) return [];
        const { text, carry } = this.#speller.piece(token, []);
        if (carry.length > 0 || !LETTERS.test(text) || known.has(fold(text))) return [];
        known.add(fold(text));
        return { from, to, text, regret };
      });
    });
    const sets = Array.from({ length: RUNNERS_UP.readings }, (): Swap[] => []);
    for (const swap of swaps.sort((a, b) => a.regret - b.regret)) {
      sets.find((set) => set.every(({ from, to }) => to < swap.from || swap.to < from))?.push(swap);
    }
    return sets.map((set) => set.sort((a, b) => a.from - b.from));
  }
}
