// The thresholds of commands, with their units. They were set on the benchmark's tuning set, train/learners and train/world.

export const SEARCH = {
  beams: 6,
  behind: 9, // nats by which a spelling of a command may trail Whisper's own text
  behindBest: 4, // and the likeliest spelling that has ended
};

/** The second hearing, in which the likeliest commands are the prompt. */
export const SHORTLIST = { likeliest: 3, length: 8 };

/** A command is taken if its log-probability in the second hearing, with these weighed in, reaches `least`. */
export const EVIDENCE = {
  least: -1.2, // nats
  regret: { weight: 0.2, most: 8 }, // nats by which it trailed Whisper's own text in the first hearing; against it
  doubt: { weight: 0.7, most: 3 }, // nats by which that text fell short of certainty; for it
  onlyRegret: 2, // nats, at most, for a model that takes no prompt
};

/** Speech that lasts longer than the longest command could is not decoded. */
export const LONGEST = { seconds: 2, secondsALetter: 0.25 };
