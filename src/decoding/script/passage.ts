import { countBelow } from '../../algorithms/count-below.ts';
import { capitalized, lowerCase } from '../../languages/case.ts';
import { SENTENCE_END } from '../../languages/punctuation.ts';
import type { Model } from '../../model/model.ts';
import { fold } from '../../phrases/fold.ts';
import { Tracker } from '../../script/tracker.ts';
import { keyOf, unitsOf } from '../../script/units.ts';
import type { WindowRequest } from '../types.ts';

export interface Spelling {
  /** A `mark` has no letters. A token with part of a character counts as `letters`. */
  kind: 'letters' | 'digits' | 'mark' | 'end';
  /** Equal for tokens that differ only in case, accents or a space. */
  key: string;
  opensWord: boolean;
}

/** A part of a script as tokens, and a way to find a text's place among them. */
export class Passage {
  readonly model: Model;
  readonly tokens: readonly number[];
  /** What was heard just before the window. */
  readonly heard: readonly number[];
  readonly tracker: Tracker;
  /** The first token of each unit, and then the number of tokens. */
  readonly firstTokens: readonly number[];
  /** By their keys: how probable the units were that the decoder passed over. */
  readonly chances = new Map<string, number>();
  readonly #keys: readonly string[];
  readonly #encode: (text: string) => number[];
  readonly #spellings = new Map<number, Spelling>();

  static async of(model: Model, passage: NonNullable<WindowRequest['passage']>): Promise<Passage> {
    return new Passage(model, await model.vocabulary.encoder(), passage);
  }

  constructor(
    model: Model,
    encode: (text: string) => number[],
    { text, heard }: NonNullable<WindowRequest['passage']>,
  ) {
    const tokens = text ? encode(` ${text}`) : [];
    const pieces = model.vocabulary.pieces(tokens);
    const ends: number[] = [];
    for (const piece of pieces) ends.push((ends.at(-1) ?? 0) + piece.length);
    const units = unitsOf(pieces.join(''), fold);
    const firstTokens = units.map(({ index }) => {
      let first = countBelow(ends, index + 1);
      while (first > 0 && pieces[first - 1].trim() === '') first--;
      return first;
    });
    this.model = model;
    this.tokens = tokens;
    this.heard = heard ? encode(` ${heard}`) : [];
    this.#encode = encode;
    this.#keys = units.map(({ key }) => key);
    this.tracker = new Tracker(units);
    this.firstTokens = [...firstTokens, tokens.length];
  }

  spellingOf(token: number): Spelling {
    let spelling = this.#spellings.get(token);
    if (!spelling) {
      const { text, carry } = this.model.vocabulary.piece(token);
      const isPart = carry.length > 0 || text.trim() === '';
      const letters = /[\p{L}\p{M}]/u.test(text) || isPart ? 'letters' : 'mark';
      const kind = token === this.model.tokens.endOfText ? 'end' : /\d/.test(text) ? 'digits' : letters;
      spelling = { kind, key: (!isPart && keyOf(text, fold)) || `#${token}`, opensWord: text.startsWith(' ') };
      this.#spellings.set(token, spelling);
    }
    return spelling;
  }

  /** The first of its tokens from `index` on that is no mark. */
  spokenFrom(index: number): number {
    let first = index;
    while (first < this.tokens.length && this.spellingOf(this.tokens[first]).kind === 'mark') first++;
    return first;
  }

  /** Notes the probability of a token that was passed over, for its unit. */
  passOver(index: number, probability: number): void {
    const key = this.#keys[countBelow(this.firstTokens, index + 1) - 1];
    if (key && probability > (this.chances.get(key) ?? 0)) this.chances.set(key, probability);
  }

  /** About `count` of its tokens, the first in the case that suits the token that it comes `after`. */
  draft(first: number, count: number, after: number): number[] {
    const textOf = (token: number): string => this.model.vocabulary.piece(token).text;
    const tokens = this.tokens.slice(first, first + count);
    const [opens, didOpen] = [after, this.tokens[first - 1]].map((token) => SENTENCE_END.test(textOf(token) || '.'));
    const text = textOf(tokens[0]);
    if (opens === didOpen || !/^ (?!I$)\p{L}+$/u.test(text)) return tokens;
    return [...this.#encode(opens ? capitalized(text) : lowerCase(text)), ...tokens.slice(1)];
  }

  /** The spellings of up to `count` of its tokens. */
  spellingsFrom(first: number, count: number): Spelling[] {
    return this.tokens.slice(first, first + count).map((token) => this.spellingOf(token));
  }
}
