import type { Prefix } from './prefix.ts';

/** Which prefix each slot of the decoder's key-value cache holds. */
export class CacheSlots {
  readonly #capacity: number;
  readonly #owners: (Prefix | 'scratch' | undefined)[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get free(): number {
    return this.#capacity - this.#owners.filter(Boolean).length;
  }

  ownerOf(slot: number): Prefix | undefined {
    const owner = this.#owners[slot];
    return owner === 'scratch' ? undefined : owner;
  }

  /** A slot for a row that is no prefix's. It is the lowest free one, as some back ends copy up to the highest in use. */
  claimScratch(): number {
    const free = this.#owners.findIndex((owner) => !owner);
    const slot = free < 0 ? this.#owners.length : free;
    this.#owners[slot] = 'scratch';
    return slot;
  }

  assign(prefix: Prefix, slot = this.claimScratch()): void {
    this.#owners[slot] = prefix;
    prefix.slot = slot;
  }

  /** Frees every slot but those of `kept`. A prefix that loses its slot must be scored again. */
  freeAllBut(kept: ReadonlySet<Prefix>): void {
    for (const [slot, owner] of this.#owners.entries()) {
      if (owner && owner !== 'scratch') {
        if (kept.has(owner)) continue;
        owner.slot = undefined;
        owner.choices = undefined;
      }
      this.#owners[slot] = undefined;
    }
  }
}
