// The thresholds of aligning a script, with their units. They were set on talk/tune and train/world.

/** Scores in matching heard units to a script's. A match earns its unit's weight, which is about its letters. */
export const MATCH = {
  mostWeight: 6, // of one unit
  alike: 0.6, // the share of its letters that a unit must have in common with another to stand for it
  gap: 3, // what a difference costs, however long it is
  skipped: 0.3, // and what it costs for each letter of the script that it passes over
  reach: 24, // letters that are passed over at most, short of a jump
  mostAsides: 200, // units
  seed: 8, // letters running that must agree for a jump
  seedsAhead: 4, // the nearest places that are tried for them
  jump: 2, // what a jump costs for each doubling of its distance
  backwards: 4, // and what it costs more against the script's order
  paths: { open: 24, parked: 8 }, // kept at once
  beam: 50, // how far a path may trail the best
};

/** How far the decoder is held to the script. Regret is how much likelier Whisper's own token is, in nats. */
export const GUIDE = {
  mostCredit: 9, // the most regret that can be spent at once
  earned: 2, // credit for each token on which Whisper agrees
  strayed: 2, // credit lost for each token that is not the script's
  // In these languages Whisper's own text is close enough to be matched. Forcing another word on it would change how it
  // writes later hesitations and pauses, and so move many times.
  heardWell: ['en'],
  end: 1, // regret, at most, for going on where Whisper would end
  lookAhead: 10, // tokens of the script among which Whisper's own is looked for
  rows: { least: 2, most: 12, perAgreed: 0.5 }, // that are drafted where each row takes time
};

/** What each window is told of the script. */
export const PASSAGE = {
  heard: 16, // words that were heard before it
  before: 200, // letters of the script before the place reached
  after: 2000, // and after it, which leaves room for a paragraph that was not spoken
};

/** When a script is refused. A share is the part of the shorter text, script or speech, that is found in the other. */
export const MISMATCH = {
  // The more the lengths differ, the more is found by chance. A few letters are always found.
  leastShare: { whole: 0.25, excerpt: 0.6, letters: 3, most: 0.6 },
  stretch: 8, // units between two matches, at most, that are compared by their letters
  insisted: { confidence: 0.05, share: 0.4 }, // a word that the decoder was held to against its will counts for less
  inAnyOrder: 0.7, // share from which the cause is the order
  early: { letters: 8000, share: 0.1 }, // about ten minutes of speech, and the share of it below which the rest is not awaited
};

/** Timing and marking words that were not heard as written. */
export const UNHEARD = {
  secondsALetter: 0.05, // at most
  borrowed: 0.1, // seconds, at most, from a neighbour, where no pause leaves room for them
  longest: 2, // seconds, of a word that takes the time of others
  mostChance: 0.4, // the confidence, at most, of a word that the decoder passed over
  doubted: 0.01, // the confidence under which a word counts as not heard
};
