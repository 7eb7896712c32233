// The thresholds of detecting a language, with their units. Unless a comment says otherwise, they were set by judgement.

/** Evidence is log-odds times seconds. Clear speech gives about 3 a second. */
export const LANGUAGE = {
  floor: 0.05, // added to every probability, so that a vague answer is weak evidence
  sure: 0.93, // probability; accented speech and far microphones get wrong languages up to about this
  prior: 5, // times as likely, for the user's own; set on train/learners and train/world, which 10 began to translate
  shortSeconds: 5, // of speech, under which the user's own languages are favoured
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
