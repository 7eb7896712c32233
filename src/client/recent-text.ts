import { isPunctuated, wholeSentences } from '../transcript/segments.ts';
import { CONTEXT } from '../transcript/thresholds.ts';
import { hasDoubtfulStop, withoutStop } from '../transcript/window-edge.ts';
import { meanConfidence, type SpacedWord, textOf } from '../transcript/words.ts';

function isTrusted(words: readonly SpacedWord[]): boolean {
  if (words.length < CONTEXT.judgedFrom) return true;
  return meanConfidence(words) >= CONTEXT.leastConfidence && isPunctuated(words);
}

/** A job's latest words in its present language, which tell the model the subject and the style. */
export class RecentText {
  #words: SpacedWord[] = [];
  #reachesEdge = false;

  /** `overlapFrom` is where the next window starts, if that is before these words end. */
  add(words: readonly SpacedWord[], overlapFrom = Infinity): void {
    if (words.length === 0) return;
    const { language } = words[words.length - 1];
    this.#reachesEdge = isTrusted(words);
    const added = words.filter(({ end }) => end <= overlapFrom);
    const all = this.#reachesEdge ? [...this.#words, ...added] : wholeSentences(this.#words);
    this.#words = all.slice(all.findLastIndex((word) => word.language !== language) + 1).slice(-CONTEXT.mostWords);
  }

  /** The context for the next window, whose speech comes after `pause` seconds. */
  before(pause: number): string {
    const last = this.#words.at(-1);
    const isOpen = last && this.#reachesEdge && hasDoubtfulStop(last, pause);
    return textOf(isOpen ? this.#words.with(-1, withoutStop(last)) : this.#words);
  }

  /** The context for a later window of a batch. That does not continue these words, so it gets only whole sentences. */
  get sentences(): string {
    return textOf(wholeSentences(this.#words));
  }
}
