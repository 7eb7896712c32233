import type { Span } from '../audio/types.ts';
import { lowerCase } from '../languages/case.ts';
import { joinAtSeam } from './seam.ts';
import { sentences } from './segments.ts';
import { LIVE, SENTENCE } from './thresholds.ts';
import { putInOrder } from './timing.ts';
import { joinAtEdge } from './window-edge.ts';
import { bareText, type SpacedWord } from './words.ts';

const withInitial = (word: SpacedWord, model: string): SpacedWord =>
  lowerCase(word.text[0], word.language) === lowerCase(model[0], word.language)
    ? { ...word, text: model[0] + word.text.slice(1) }
    : word;

export interface WindowSpan extends Span {
  overlapFrom?: number;
  speech?: readonly Span[];
}

/** Turns each window's words into final sentences, holding back those that the next window may change or finish. */
export class SentenceStream {
  readonly #holdsLast: boolean;
  #held: SpacedWord[] = [];
  #heldUntil = 0;
  #finalUntil = 0;
  #speechEnd = 0;
  /** The word that followed the settled ones when they were decoded together, and so has the right case. */
  #afterSettled?: SpacedWord;

  /** A file's last sentence is held, since the next window may finish it. Live text cannot wait for that. */
  constructor(mode: 'file' | 'live') {
    this.#holdsLast = mode === 'file';
  }

  get held(): readonly SpacedWord[] {
    return this.#held;
  }

  /** The silence between the last window's speech and this one's. */
  pauseBefore({ start, speech }: WindowSpan): number {
    return (speech?.[0].start ?? start) - this.#speechEnd;
  }

  /** The words that are not final yet, if `words` were the next window's. */
  preview(window: WindowSpan, words: readonly SpacedWord[]): SpacedWord[] {
    if (this.#afterSettled && words.length > 0) {
      if (bareText(words[0]) === bareText(this.#afterSettled))
        return [...this.#held, ...words.with(0, withInitial(words[0], this.#afterSettled.text))];
    }
    if (window.start >= this.#heldUntil) return joinAtEdge(this.#held, words, this.pauseBefore(window));
    return joinAtSeam(this.#held, words, { start: window.start, end: this.#heldUntil });
  }

  add(window: WindowSpan, words: readonly SpacedWord[]): SpacedWord[][] {
    const groups = sentences(putInOrder(this.preview(window, words), { start: this.#finalUntil, end: window.end }));
    const { overlapFrom = Infinity } = window;
    this.#afterSettled = undefined;
    const isOpen = (group: SpacedWord[], index: number): boolean =>
      group[group.length - 1].end > overlapFrom || (this.#holdsLast && index === groups.length - 1);
    const open = groups.findIndex(isOpen);
    this.#held = open < 0 ? [] : groups.splice(open).flat();
    this.#heldUntil = window.overlapFrom === undefined ? 0 : window.end;
    this.#finalUntil = groups.at(-1)?.at(-1)?.end ?? this.#finalUntil;
    if (words.length > 0) this.#speechEnd = window.speech?.at(-1)?.end ?? window.end;
    return groups;
  }

  /**
   * Fixes the first `count` words of a live window that is still growing. The window then continues from `time`.
   * Finished sentences are returned only if the utterance has grown long.
   */
  settle(window: WindowSpan, words: readonly SpacedWord[], count: number, time: number): SpacedWord[][] {
    const all = putInOrder(this.preview(window, words.slice(0, count)), { start: this.#finalUntil, end: time });
    const groups = sentences(all);
    const done = groups.splice(0, time - all[0].start > LIVE.longestHeld ? groups.length - 1 : 0);
    [this.#held, this.#heldUntil, this.#speechEnd, this.#afterSettled] = [groups.flat(), 0, time, words[count]];
    this.#finalUntil = done.at(-1)?.at(-1)?.end ?? this.#finalUntil;
    return done;
  }

  /** What is still held when no window follows soon. */
  flush(): SpacedWord[][] {
    this.#finalUntil = this.#held.at(-1)?.end ?? this.#finalUntil;
    return sentences(this.#held.splice(0));
  }

  /** Releases the held words if the next window, which starts at `position` or later, is too late to continue them. */
  flushBefore(position: number): SpacedWord[][] {
    return position - this.#speechEnd >= SENTENCE.longPause ? this.flush() : [];
  }
}
