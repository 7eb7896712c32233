import type { Span } from '../audio/types.ts';
import { joinAtSeam } from './seam.ts';
import { sentences } from './segments.ts';
import { putInOrder } from './timing.ts';
import type { SpacedWord } from './words.ts';

export interface WindowSpan extends Span {
  overlapFrom?: number;
}

/** Turns each window's words into final sentences, holding back those that the next window will hear again. */
export class SentenceStream {
  #held: SpacedWord[] = [];
  #heldUntil = 0;
  #finalUntil = 0;

  get held(): readonly SpacedWord[] {
    return this.#held;
  }

  /** The words that are not final yet, if `words` were the next window's. */
  preview(window: WindowSpan, words: readonly SpacedWord[]): SpacedWord[] {
    if (window.start >= this.#heldUntil) return [...this.#held, ...words];
    return joinAtSeam(this.#held, words, { start: window.start, end: this.#heldUntil });
  }

  add(window: WindowSpan, words: readonly SpacedWord[]): SpacedWord[][] {
    const groups = sentences(putInOrder(this.preview(window, words), { start: this.#finalUntil, end: window.end }));
    const { overlapFrom } = window;
    const open = overlapFrom === undefined ? -1 : groups.findIndex((group) => (group.at(-1)?.end ?? 0) > overlapFrom);
    this.#held = open < 0 ? [] : groups.splice(open).flat();
    this.#heldUntil = overlapFrom === undefined ? 0 : window.end;
    this.#finalUntil = groups.at(-1)?.at(-1)?.end ?? this.#finalUntil;
    return groups;
  }

  /** What is still held when no window follows. */
  flush(): SpacedWord[][] {
    return sentences(this.#held.splice(0));
  }
}
