/** A name or term to listen for, spelled as it should appear. */
export interface Phrase {
  phrase: string;
  /** From 0 (no effect) to 10. Default 1. */
  boost?: number;
  /** Other ways it is said, in ordinary spelling, such as `win` for `Nguyen`. */
  soundsLike?: string[];
}

export const MAX_PHRASES = 1_000_000;
export const MAX_PHRASE_CHARACTERS = 200;
/** For a whole list, with its sound-alikes. The other limits alone would allow more text than a string can hold. */
export const MAX_LIST_CHARACTERS = 100_000_000;
export const MAX_SOUNDS_LIKE = 16;
export const DEFAULT_BOOST = 1;
export const MAX_BOOST = 10;
