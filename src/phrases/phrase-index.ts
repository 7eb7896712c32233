/** One way to say a listed phrase. */
export interface Entry {
  /** Folded. */
  key: string;
  /** The user's spelling. */
  phrase: string;
  /** In nats. */
  bonus: number;
}

/** The entries that start with the `depth` characters read so far. */
export interface Cursor {
  readonly from: number;
  readonly to: number;
  readonly depth: number;
}

/**
 * A trie over characters, kept as a sorted array. Matching characters and not tokens covers every casing and every
 * way to tokenize a phrase, and a list needs no tokenizing.
 */
export class PhraseIndex {
  readonly root: Cursor;
  readonly #entries: readonly Entry[];
  /** A segment tree of the greatest bonus. */
  readonly #peaks: Float32Array;

  constructor(entries: Entry[]) {
    this.#entries = entries.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : b.bonus - a.bonus));
    const count = entries.length;
    this.root = { from: 0, to: count, depth: 0 };
    this.#peaks = new Float32Array(2 * count);
    for (const [index, { bonus }] of entries.entries()) this.#peaks[count + index] = bonus;
    for (let node = count - 1; node > 0; node--) {
      this.#peaks[node] = Math.max(this.#peaks[2 * node], this.#peaks[2 * node + 1]);
    }
  }

  /** Reads one UTF-16 unit. */
  advance({ from, to, depth }: Cursor, unit: number): Cursor | undefined {
    const first = this.#firstFrom(unit, from, to, depth);
    const end = this.#firstFrom(unit + 1, first, to, depth);
    return first < end ? { from: first, to: end, depth: depth + 1 } : undefined;
  }

  /** The entry that ends exactly here. */
  match({ from, depth }: Cursor): Entry | undefined {
    const entry = this.#entries[from];
    return entry?.key.length === depth ? entry : undefined;
  }

  /** The share of a phrase that has been read, judged by the first that fits. */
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
