import { MAX_RANKED_KEYS } from '../../ops/ops.ts';
import type { Entry } from '../entries.ts';

/** The light encoder's keys for a list's entries, side by side. An edit moves only the keys that it must. */
export class KeyTable {
  /** The entry that each key belongs to. */
  readonly owners: Entry[] = [];
  /** The keys, one after another, with spare capacity at the end. */
  keys = new Uint8Array();
  #width = 0;
  #waiting: Entry[] = [];
  #blocks?: Uint8Array[];

  get waiting(): number {
    return this.#waiting.length;
  }

  /** The keys, `MAX_RANKED_KEYS` at a time. They are the same objects until an edit, so a GPU can keep its copies. */
  get blocks(): Uint8Array[] {
    const [used, size] = [this.owners.length * this.#width, MAX_RANKED_KEYS * this.#width];
    this.#blocks ??= Array.from({ length: Math.ceil(this.owners.length / MAX_RANKED_KEYS) }, (_, index) =>
      this.keys.subarray(index * size, Math.min(used, (index + 1) * size)),
    );
    return this.#blocks;
  }

  expect(entry: Entry): void {
    this.#waiting.push(entry);
  }

  /** Up to `count` entries that have no key, for `add`. */
  takeWaiting(count: number): Entry[] {
    return this.#waiting.splice(-count);
  }

  add(entries: readonly Entry[], keys: Uint8Array): void {
    this.#blocks = undefined;
    this.#width = keys.length / entries.length;
    const used = this.owners.length * this.#width;
    if (used + keys.length > this.keys.length) {
      const grown = new Uint8Array(Math.ceil(1.1 * (used + keys.length + this.waiting * this.#width)));
      grown.set(this.keys.subarray(0, used));
      this.keys = grown;
    }
    this.keys.set(keys, used);
    for (const entry of entries) entry.keyRow = this.owners.push(entry) - 1;
  }

  /** Forgets entries that are marked as removed. The last key fills each gap. */
  remove(entries: readonly Entry[]): void {
    if (entries.some(({ keyRow }) => keyRow === undefined)) this.#waiting = this.#waiting.filter((e) => !e.isRemoved);
    for (const entry of entries) {
      this.#blocks = undefined;
      const { keyRow } = entry;
      const last = keyRow === undefined ? undefined : this.owners.pop();
      if (!last || keyRow === undefined || last === entry) continue;
      const from = this.owners.length * this.#width;
      this.keys.copyWithin(keyRow * this.#width, from, from + this.#width);
      this.owners[keyRow] = last;
      last.keyRow = keyRow;
    }
  }
}
