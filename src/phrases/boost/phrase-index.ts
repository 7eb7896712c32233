import type { Entry } from '../entries.ts';
import { type Fold, fold } from '../fold.ts';

/** The entries of `index` that start with the `depth` characters read so far. */
export interface Cursor {
  readonly index: PhraseIndex;
  readonly from: number;
  readonly to: number;
  readonly depth: number;
}

const MOST_LOOKED_THROUGH = 32;

const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** The order of an index. Of entries with the same key, the one with the greatest boost comes first. */
export const byKey = (a: Entry, b: Entry): number =>
  compare(a.key, b.key) || b.boost - a.boost || compare(a.phrase, b.phrase);

/**
 * A trie over characters, kept as a sorted array. Matching characters and not tokens covers every casing and every
 * way to tokenize a phrase.
 */
export class PhraseIndex {
  readonly root: Cursor;
  /** The function that folded its keys. Text must be folded with it too before it is matched. */
  readonly fold: Fold;
  readonly #entries: readonly Entry[];
  /** A segment tree of the greatest bonus. */
  readonly #peaks: Float32Array;

  /** `entries` are in the order of `byKey`, and bonuses in nats. */
  constructor(entries: readonly Entry[], bonusOf: (entry: Entry) => number, folded = fold) {
    const count = entries.length;
    this.fold = folded;
    this.#entries = entries;
    this.root = { index: this, from: 0, to: count, depth: 0 };
    this.#peaks = new Float32Array(2 * count);
    for (let at = 0; at < count; at++) this.#peaks[count + at] = bonusOf(entries[at]);
    for (let node = count - 1; node > 0; node--) {
      this.#peaks[node] = Math.max(this.#peaks[2 * node], this.#peaks[2 * node + 1]);
    }
  }

  /** Reads one UTF-16 unit. */
  advance({ from, to, depth }: Cursor, unit: number): Cursor | undefined {
    const first = this.#firstFrom(unit, from, to, depth);
    const end = this.#firstFrom(unit + 1, first, to, depth);
    return first < end ? { index: this, from: first, to: end, depth: depth + 1 } : undefined;
  }

  /** Reads folded text. */
  read(from: Cursor, units: string): Cursor | undefined {
    let cursor: Cursor | undefined = from;
    for (let at = 0; cursor && at < units.length; at++) cursor = this.advance(cursor, units.charCodeAt(at));
    return cursor;
  }

  /** Every entry with just this key. */
  entriesFor(key: string): Entry[] {
    const cursor = this.read(this.root, key);
    return cursor ? this.matches(cursor) : [];
  }

  /** Every entry that ends exactly here. */
  matches({ from, to, depth }: Cursor): Entry[] {
    return this.#entries.slice(from, this.#firstFrom(0, from, to, depth));
  }

  /** Whether any entry that starts with the text read so far `fits`. If there are too many to check, it says yes. */
  mayFit({ from, to }: Cursor, fits: (entry: Entry) => boolean): boolean {
    return to - from > MOST_LOOKED_THROUGH || this.#entries.slice(from, to).some(fits);
  }

  /** The first of `matches`. */
  match({ from, depth }: Cursor): Entry | undefined {
    const entry = this.#entries[from];
    return entry?.key.length === depth ? entry : undefined;
  }

  /** The bonus of `match`'s entry. */
  bonus({ from }: Cursor): number {
    return this.#peaks[this.#entries.length + from];
  }

  /** The share of a phrase that has been read, taking the first entry under the cursor as that phrase. */
  progress({ from, depth }: Cursor): number {
    return depth / this.#entries[from].key.length;
  }

  greatestBonus({ from, to }: Cursor): number {
    let peak = 0;
    const count = this.#entries.length;
    for (let left = from + count, right = to + count; left < right; left >>= 1, right >>= 1) {
      if (left & 1) peak = Math.max(peak, this.#peaks[left++]);
      if (right & 1) peak = Math.max(peak, this.#peaks[--right]);
    }
    return peak;
  }

  #firstFrom(unit: number, from: number, to: number, depth: number): number {
    let [low, high] = [from, to];
    while (low < high) {
      const middle = (low + high) >> 1;
      // A key that has ended gives NaN, and sorts first.
      if (this.#entries[middle].key.charCodeAt(depth) >= unit) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
