// The thresholds that turn words into sentences, with their units. They were set by judgement, and fitted to nothing.

export const SENTENCE = {
  longPause: 2, // seconds; a pause this long always ends a segment
  markedPause: 0.8, // seconds; a pause this long ends one if the text has a full stop or a capital there
  longest: 15, // seconds; a longer sentence is split in two
  clauseMerit: 0.5, // in choosing where to split it, a comma counts as this many seconds of pause
  centreWeight: 3, // the penalty, in seconds of pause, times a split's squared relative distance from the middle
};

/** Where two windows meet or overlap. */
export const EDGE = {
  sureStop: 0.8, // probability from which a window's last full stop is trusted
  shortPause: 0.35, // seconds; sentences are seldom closer than this, however sure Whisper is
  sameWord: 0.4, // seconds by which two windows' times for one word may differ
  apartWeight: 5, // the weight of that difference, against 1 for a word's distance from the overlap's middle
};

export const WORD = {
  shortest: 0.02, // seconds, which is one of the encoder's frames
  pause: 0.25, // seconds; a longer gap in the speech is never inside a word
  hangover: 0.35, // seconds by which detected speech may outlast the aligned end of its last word
  earlyOnset: 0.1, // seconds before detected speech at which its first token may already end
  longestUnheard: 0.6, // seconds, for a word that lies where no speech was detected
};

/** Settling the start of a live utterance. */
export const LIVE = {
  leastWindow: 6, // seconds; shorter speech is quick to decode again, and is decoded better whole
  leastSettled: 1.5, // seconds
  leastAfter: 0.9, // seconds of speech after the pause, which Whisper needs to get the words and punctuation before it right
  leastConfidence: 0.7, // less sure words are left to the final decoding, which can try again
  timingSlack: 0.1, // seconds outside a pause at which alignment may start the next word
  longestHeld: 10, // seconds of an utterance after which its finished sentences no longer wait for its end
};

/** Which text is trusted as the next window's context. */
export const CONTEXT = {
  mostWords: 140, // more than the model takes
  judgedFrom: 20, // words; shorter text says too little
  leastConfidence: 0.6,
  mostWordsAMark: 40, // words for each punctuation mark; Whisper copies its context's lack of punctuation
};
