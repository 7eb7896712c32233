import { SottoError } from '../../errors.ts';
import type { SlotCache } from '../ops.ts';
import type { Heap } from './heap.ts';

/** As in wasm/cache.ts. */
const PAGE_SLOTS = 64;

/** Nothing in wasm would stop a stray slot from overwriting the weights. */
export function checkedSlot(slot: number, slots: number): number {
  if (slot >= 0 && slot < slots) return slot;
  throw new SottoError('internal', `A pass uses slot ${slot} of a cache with ${slots} slots.`);
}

/**
 * A `SlotCache` that takes memory a page at a time, as its slots are first written. Most windows use a tenth of the
 * slots, and WebKit counts all of a WebAssembly memory as in use, touched or not.
 */
export class PagedCache {
  /** The address of the list of its pages' addresses. */
  readonly address: number;
  readonly #heap: Heap;
  readonly #shape: SlotCache;

  constructor(heap: Heap, shape: SlotCache) {
    this.#heap = heap;
    this.#shape = shape;
    this.address = heap.copyOf(new Float32Array(), Math.ceil(shape.slots / PAGE_SLOTS));
  }

  /** Gives a slot its page. That moves the workspace, so it is done before a run's steps. */
  reserve(slot: number): void {
    const word = this.#wordOf(slot);
    if (this.#heap.words[word] !== 0) return;
    const page = this.#heap.allocate(PAGE_SLOTS * this.#shape.width * 4);
    this.#heap.words[word] = page;
  }

  /** The address of a slot's row, in a cache that is not divided by head. */
  rowAt(slot: number): number {
    return this.#heap.words[this.#wordOf(slot)] + (slot % PAGE_SLOTS) * this.#shape.width * 4;
  }

  #wordOf(slot: number): number {
    return this.address / 4 + Math.floor(checkedSlot(slot, this.#shape.slots) / PAGE_SLOTS);
  }
}
