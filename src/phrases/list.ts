import { hasUnspacedScript } from '../transcript/join.ts';
import { byKey, PhraseIndex } from './boost/phrase-index.ts';
import { hasRareTokens, type TokenPath, tokenPaths } from './boost/rare-tokens.ts';
import { blindBonus, type Entry, entriesOf } from './entries.ts';
import { type Block, countOfWord, fieldEnd, lineAt, MOST_WORDS } from './lookup/block.ts';
import { unpackPhrase } from './packed.ts';
import { EMPTY_HASH, hashed, type Pronouncer } from './sounds/pronouncer.ts';

/** The most phrases of several words that steer the search. Steering is slow, and rescoring alone finds them well. */
const MOST_STEERING = 10_000;
/** Single words steer up to this many, because rescoring alone finds far fewer of them. */
const MOST_STEERING_WORDS = 25_000;
const FILTER_BITS = 1 << 20;

/** One way to say a listed phrase, as the user wrote it. */
export interface Spelling {
  text: string;
  phrase: string;
  boost: number;
}

export function spellingOf({ text, index }: Block, spelling: number): Spelling {
  const start = index.starts[spelling];
  const { phrase, boost } = unpackPhrase(lineAt(text, start));
  return { text: text.slice(start, fieldEnd(text, start)), phrase, boost };
}

/** A user's list, indexed. */
export class PhraseList {
  /** As `packPhrases` wrote it. */
  readonly packed: string;
  readonly blocks: readonly Block[];
  readonly pronouncer: Pronouncer;
  /** The number of phrases. */
  readonly size: number;
  /** The trie that steers the search. It has all of a short list, and the most boosted phrases of a long one. */
  readonly index: PhraseIndex;
  /** The number of phrases in that. */
  readonly steering: number;
  readonly #steersWhole: boolean;
  readonly #entries: Entry[];
  #paths?: TokenPath;

  constructor(packed: string, blocks: readonly Block[], pronouncer: Pronouncer) {
    this.packed = packed;
    this.blocks = blocks;
    this.pronouncer = pronouncer;
    this.size = blocks.reduce((sum, { index }) => sum + index.size, 0);
    const singleWords = blocks.reduce((sum, { index }) => sum + index.byWords[1], 0);
    this.#steersWhole = this.size <= MOST_STEERING_WORDS && this.size - singleWords <= MOST_STEERING;
    const lines = this.#steersWhole ? packed.split('\n') : this.#mostBoosted();
    this.steering = Math.min(this.size, lines.length);
    this.#entries = this.#entriesOf(lines);
    this.index = new PhraseIndex(this.#entries, (entry) => blindBonus(entry, this.steering), pronouncer.fold);
  }

  /** The paths of the steering phrases that have rare tokens. */
  rarePaths(encode: (text: string) => readonly number[]): TokenPath {
    this.#paths ??= tokenPaths(
      this.#entries.filter(({ key }) => hasRareTokens(key)),
      (entry) => blindBonus(entry, this.steering),
      (spelling) => encode(hasUnspacedScript(spelling) ? spelling : ` ${spelling}`),
    );
    return this.#paths;
  }

  /** A trie with at least every phrase whose letters occur in `text`, for respelling it. */
  indexFor(text: string): PhraseIndex {
    if (this.#steersWhole) return this.index;
    const { items, length } = this.pronouncer.read(text).letters;
    const longest = Math.max(...this.blocks.map(({ index }) => index.longest));
    const [present, filter] = [new Set<number>(), new Uint8Array(FILTER_BITS / 8)];
    for (let from = 0; from < length; from++) {
      for (let at = from, hash = EMPTY_HASH; at < Math.min(length, from + longest); at++) {
        hash = hashed(hash, items[at]);
        present.add(hash);
        filter[(hash % FILTER_BITS) >> 3] |= 1 << (hash & 7);
      }
    }
    const lines = new Set<string>();
    for (const { text: own, index } of this.blocks) {
      for (let at = 0; at < index.hashes.length; at++) {
        const hash = index.hashes[at];
        const mayBePresent = filter[(hash % FILTER_BITS) >> 3] & (1 << (hash & 7));
        if (mayBePresent && present.has(hash)) lines.add(lineAt(own, index.starts[at]));
      }
    }
    return new PhraseIndex(this.#entriesOf([...lines]), () => 0, this.pronouncer.fold);
  }

  /** How many spellings have about as many words as `text`. */
  countOfLength(text: string): number {
    const words = Math.min(MOST_WORDS, this.pronouncer.read(text).words.length);
    return this.blocks.reduce((sum, { index }) => sum + index.byWords[words], 0);
  }

  /** How often a word occurs in the list. */
  countOf(word: string): number {
    const [hash] = this.pronouncer.read(word).words.items;
    return this.blocks.reduce((sum, { index }) => sum + countOfWord(index, hash), 0);
  }

  #entriesOf(lines: readonly string[]): Entry[] {
    return lines.flatMap((line) => entriesOf(line, this.pronouncer.fold)).sort(byKey);
  }

  /** Of those with equal boosts, the first in the list. */
  #mostBoosted(): string[] {
    return this.blocks
      .flatMap(({ text, index }) => Array.from(index.boosted, (at) => lineAt(text, at)))
      .map((line) => ({ line, boost: Number.parseFloat(line) }))
      .sort((a, b) => b.boost - a.boost)
      .slice(0, MOST_STEERING)
      .map(({ line }) => line);
  }
}
