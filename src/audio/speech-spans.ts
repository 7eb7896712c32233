import type { Span } from './types.ts';

/** Samples that each speech probability covers. */
export const CHUNK = 512;

/** These lean towards keeping doubtful speech: Silero's usual thresholds are 0.5 and 0.35. */
const STARTS_AT = 0.35;
const LASTS_WHILE = 0.2;
/** The sum of probabilities that makes a run count as speech: two sure chunks, or several doubtful ones. */
const MIN_EVIDENCE = 1.5;
/** A shorter dip is no pause. */
export const MIN_PAUSE = 3 * CHUNK;

/** Turns a stream of speech probabilities into spans of speech, in samples. A span is never taken back. */
export class SpeechSpans {
  /** Ordered and apart. The last may still grow. */
  spans: Span[] = [];
  /** The place after the last chunk judged. */
  judged = 0;
  #run: { start: number; evidence: number } | undefined;

  /** The place up to which a lack of speech is certain. */
  get settled(): number {
    return this.#run && this.#run.evidence < MIN_EVIDENCE ? this.#run.start : this.judged;
  }

  push(probability: number): void {
    const start = this.judged;
    this.judged += CHUNK;
    if (probability < (this.#run ? LASTS_WHILE : STARTS_AT)) {
      this.#run = undefined;
      return;
    }
    this.#run ??= { start, evidence: 0 };
    this.#run.evidence += probability;
    if (this.#run.evidence < MIN_EVIDENCE) return;
    const last = this.spans.at(-1);
    if (last && this.#run.start - last.end < MIN_PAUSE) last.end = this.judged;
    else this.spans.push({ start: this.#run.start, end: this.judged });
  }

  dropBefore(place: number): void {
    this.spans = this.spans.filter((span) => span.end > place);
  }
}
