// The thresholds of decoding, with their units. Those of drafts, which change only its speed, are with the drafters.
// A comment says what a value was set on, where that is on record. The rest were set by judgement, and fitted to nothing.

/** When a window is decoded again, and which text is kept. */
export const RETRY = {
  poorLogProbability: -1, // nats a token; Whisper's own
  noSpeech: 0.6, // probability; Whisper's own
  beams: 5, // Whisper's own
  wordlessSeconds: 2.5, // of speech without a new word; only a number or an address takes this long to say
  lettersASecond: 12, // at which such a word may be said
  filledWords: 2, // that a retry must add to close such a gap
  mismatchLeft: 0.6, // the share of a mismatch with the sketch which a retry may keep
  rivalMargin: 0.15, // nats a token, by which a rival language's text must be likelier
  priorWeight: 0.06, // of a language's log-probability beside that, as a fluent translation can score as well as the truth
  leastPrior: 1e-3, // probability
};

/** A cough or a breath, which Whisper can only guess a word for. Set on such noises and on single words of train/world. */
export const SHORT_NOISE = {
  seconds: 1.5, // of detected speech, at most
  noSpeech: 0.3, // probability, at least; noises had 0.41 or more
  odds: 4, // of no speech against the likeliest first token; noises had 4.8 or more, and words heard rightly up to 3.3
  assumedNoSpeech: 0.4, // probability, for a model whose own is always near 0
};

/** Whether the chance of no speech is too high for a text whose start has this log probability. */
export const outweighsText = (noSpeech: number, logProbability: number): boolean =>
  noSpeech > Math.max(SHORT_NOISE.noSpeech, SHORT_NOISE.odds * Math.exp(logProbability));

/** Comparing a text with the sketch, in letters. The sketch drops more of them than Whisper does. */
export const MISMATCH = {
  letters: 21, // at most; set on talk/tune with false starts spliced in, where it finds 19 in 20 skips of six words
  whisperWeight: 1.2, // of the sketch's that each of Whisper's accounts for
  inventedWeight: 0.6, // that each of Whisper's counts for as invented; in talk, the sketch may lack five real words running
  blank: { whisperWeight: 2, letters: 12 }, // to place skipped words, for which a run must end where the text resumes
  word: 2, // that each word adds to its own, so that a run of short ones counts
  digit: 4, // that a digit counts as
  unwritten: { digit: 3, word: 10 }, // more that may be said for each digit, and for a number or a symbol
  hesitation: { seconds: 1.5, letters: 3 }, // under both, a stretch without words is left; set on talk/tune
};

export const SPLIT = {
  shortestPart: 0.5, // seconds
  shortestWithoutPause: 6, // seconds of a window, so that both halves can hold a few words
  margin: 0.25, // seconds on each side of a stretch, in which it is cut out
  quietRows: 8, // mel rows of 10 ms, in which the quietest moment is measured
};

/** A text repeats if it ends in so many `copies` of something, or if a `share` of its last `tokens` came just before. */
export const REPEATS = {
  longestPeriod: 48, // tokens
  // biome-ignore format: a table
  loop: [{ tokens: 48, copies: 8 }, { tokens: 48, share: 0.7 }, { tokens: 120, share: 0.65 }], // more than anyone says
  // biome-ignore format: a table
  suspect: [{ tokens: 8, copies: 2 }, { tokens: 28, share: 0.5 }], // Whisper miscounts these, real or not
  // biome-ignore format: a table
  suspectWithSketch: [{ tokens: 8, copies: 3 }, { tokens: 28, share: 0.5 }], // two copies are mostly a real false start
  forbidden: [{ tokens: 16, copies: 4 }], // in a retry that breaks loops
  reach: 40, // words back, for a pair of words to count as a repeat
  newWords: 3, // at most, between the repeats of a loop that varies
  leastRepeats: 6, // pairs of words
  secondsALetter: 1 / 40, // at least; fast speech has about 20 letters a second
  secondsAWord: 0.06, // at least
};

/** Counting a run of one digit by the sketch's spikes. */
export const DIGITS = {
  leastRun: 3, // digits
  spike: 0.4, // probability in a frame
  leastSpacing: 0.14, // seconds; faster digits were not spoken one by one, as the zeros of "a million" are not
  margin: 0.3, // seconds around a number, as word times are rough near a miscount
  edgeFrames: 6, // of the sketch, beyond a number's spikes, that may still hold a digit
  counted: 0.6, // the least probability of the sketch's count
  written: 0.05, // the greatest probability of Whisper's count
  sureWord: 0.7, // the confidence under which a "for" or "to" may be a digit
};

/** A deviation is a hypothesis of greedy search that passed over the likeliest token to enter a phrase. */
export const DEVIATION = {
  most: 3, // kept at once
  margin: 1, // nats that it may trail by, as its tokens may run ahead of the plain text's
  leastGain: 0.5, // nats that it must stand to gain
  rejoinedTokens: 3, // in which two must end alike to count as one
};

/** A near tie is a word that Whisper almost chose. Set on talk/tune, where twice these ranges gain no more. */
export const NEAR_TIE = {
  leastSeconds: 15, // of a window; a shorter one has too few passes for the extra rows to ride along with
  regret: 1.2, // nats behind the likeliest token, at most
  margin: 2, // nats that its text may then trail by
  tokenBonus: 0.5, // nats; under 0.3 words are left out, and over 0.6 they are added
  mostAhead: 4, // tokens by which one text may be ahead where the two meet
};

export const ALTERNATIVE = {
  margin: Math.log(100), // nats behind the best text
  mostDifference: 0.7, // share of the letters; "won" differs from "one" in two of three
};

export const CONTEXT_TOKENS = 128; // set on talk/tune: more is a little more accurate, but each is a row of the first pass
export const CLOSING_PAUSE = 0.25; // seconds at a window's end, after which Chinese and Japanese get a missing full stop
export const ONSET_SLACK = 5; // frames of 20 ms by which attention may peak before voice detection hears a word
export const MASK_THRESHOLDS = [0.2, 0.6]; // probabilities under which each of diffusion's canvases masks a token
