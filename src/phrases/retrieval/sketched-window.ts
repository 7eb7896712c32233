import type { KeywordScorer } from './keyword-scorer.ts';

/** A stretch of frames, mostly one word, and its likeliest spellings, best first. Each starts with a space. */
export interface SketchWord {
  start: number;
  end: number;
  spellings: { text: string; probability: number }[];
}

/** What biasing reads of a window's sketch. Frames are the sketch's own, in which each run of blanks is one. */
export interface SketchedWindow {
  readonly words: readonly SketchWord[];
  /** The encoder's frame for each of the sketch's. */
  readonly kept: readonly number[];
  readonly lexicon: { logProbabilityOf(word: string): number };
  readonly keywords: KeywordScorer;
  /** About how many characters of the sketch's text come before a frame. */
  charactersBefore(frame: number): number;
  /** The probability of the best spellings of the words that lie mainly between two frames. */
  certaintyOver(from: number, to: number): number;
}
