/** What precedes a word, from the least likely place for another speaker to come in to the likeliest. */
export const BREAK = { none: 0, clause: 1, segment: 2 } as const;

/** All that is kept of a recording to tell its speakers apart: a row for each word, in order. */
export interface WordVoices {
  width: number;
  /** The direction of the sum of each word's vectors, rounded so that a day of speech takes little room. */
  directions: Int8Array;
  /** What each direction is multiplied by to give a vector whose length is the word's `seconds`. */
  scales: Float32Array;
  /**
   * How much each word tells of a voice, in seconds of the recording's average speech. That is less than the word lasts if
   * it takes in a pause, a breath or noise, for which the network's vectors are short.
   */
  seconds: Float32Array;
  /** Seconds of silence before each word. */
  pauses: Float32Array;
  /** A `BREAK` for each word. */
  breaks: Uint8Array;
}
