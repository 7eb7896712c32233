/** A stretch of frames, mostly one word, and its likeliest spellings, best first. Each starts with a space. */
export interface SketchWord {
  start: number;
  end: number;
  spellings: { text: string; probability: number }[];
}

/** What the phrase networks read of a window's sketch. Frames are the sketch's own, in which each run of blanks is one. */
export interface SketchedWindow {
  readonly text: string;
  readonly words: readonly SketchWord[];
  /** The encoder's frame for each of the sketch's. */
  readonly kept: readonly number[];
  readonly lexicon: { logProbabilityOf(word: string): number };
}
