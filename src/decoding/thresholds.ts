// The thresholds of decoding, with their units. Those of drafts, which change only its speed, are with the drafters.
// A comment says what a value was set on, where that is on record. The rest were set by judgement, and fitted to nothing.

/** When a window is decoded again, and which text is kept. */
export const RETRY = {
  poorLogProbability: -1, // nats a token; Whisper's own
  noSpeech: 0.6, // probability; Whisper's own
  beams: 5, // Whisper's own
  wordlessSeconds: 2.5, // of speech without a new word; no word takes this long to say
  filledWords: 2, // that a retry must add to close such a gap
  mismatchLetters: 20, // between text and sketch; about five words, which misspelling does not explain
  mismatchLeft: 0.6, // the share of that mismatch which a retry may keep
  rivalMargin: 0.15, // nats a token, by which a rival language's text must be likelier
  priorWeight: 0.06, // of a language's log-probability beside that, as a fluent translation can score as well as the truth
  leastPrior: 1e-3, // probability
};

/** Comparing a text with the sketch, in letters. The sketch drops more of them than Whisper does. */
export const MISMATCH = {
  whisperWeight: 1.5, // of the sketch's that each of Whisper's accounts for
  sketchWeight: 2, // of Whisper's that each of the sketch's accounts for
  digit: 4, // that a digit counts as
};

export const SPLIT = {
  shortestPart: 0.5, // seconds
  shortestWithoutPause: 6, // seconds of a window, so that both halves can hold a few words
  quietRows: 8, // mel rows of 10 ms, in which the quietest moment is measured
};

/** A text repeats if it ends in so many `copies` of something, or if a `share` of its last `tokens` came just before. */
export const REPEATS = {
  longestPeriod: 48, // tokens
  // biome-ignore format: a table
  loop: [{ tokens: 48, copies: 8 }, { tokens: 48, share: 0.7 }, { tokens: 120, share: 0.65 }], // more than anyone says
  // biome-ignore format: a table
  suspect: [{ tokens: 8, copies: 2 }, { tokens: 28, share: 0.5 }], // Whisper miscounts these, real or not
  forbidden: [{ tokens: 16, copies: 4 }], // in a retry that breaks loops
  reach: 40, // words back, for a pair of words to count as a repeat
  newWords: 3, // at most, between the repeats of a loop that varies
  leastRepeats: 6, // pairs of words
  secondsALetter: 1 / 40, // at least; fast speech has about 20 letters a second
  secondsAWord: 0.06, // at least
};

/** Evidence is log-odds times seconds. Clear speech gives about 3 a second. */
export const LANGUAGE = {
  floor: 0.05, // added to every probability, so that a vague answer is weak evidence
  sure: 0.93, // probability; accented speech and far microphones get wrong languages up to about this
  leastRival: 0.05, // probability
  settledSeconds: 8, // of words in one language
  knownSeconds: 3, // of words, from which a change to that language is a return
  changeCost: { known: 4.5, new: 9 }, // evidence
  leastCarriedSeconds: 1, // of speech; a word or two never add up to a change
  plain: { spoken: 0.85, forced: 0.02 }, // probabilities for a mismatch warning, which an accent must not reach
  mismatch: { whole: 8, stretches: 20 }, // evidence for that warning; stretches are less reliable
};

/** Finding a change of language inside a window. */
export const CHANGE = {
  stretchSeconds: { least: 3, most: 5, last: 1.5 }, // a shorter stretch says little, and a longer one hides a sentence
  named: 0.5, // probability that some stretch must give a language
  searchSeconds: 4.5, // from a stretch's edge, within which the change is looked for
  sideSeconds: 5, // read on each side of a pause
  mostPauses: 10,
  pauseWeight: 1.5, // log-odds for each second of a pause, as people change language between sentences
  longestPause: 1.5, // seconds that count for that
  shortestPart: 0.8, // seconds
  mostDepth: 2, // splits, each of which costs an encoding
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

export const ALTERNATIVE = {
  margin: Math.log(100), // nats behind the best text
  mostDifference: 0.7, // share of the letters; "won" differs from "one" in two of three
};

export const CONTEXT_TOKENS = 128; // set on talk/tune: more is a little more accurate, but each is a row of the first pass
export const ONSET_SLACK = 5; // frames of 20 ms by which attention may peak before voice detection hears a word
export const MASK_THRESHOLDS = [0.2, 0.6]; // probabilities under which each of diffusion's canvases masks a token
