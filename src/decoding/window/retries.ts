// When a window's first text is not to be trusted, and what is tried then.
import type { AudioWindow } from '../../audio/types.ts';
import { totalLength, within } from '../../transcript/timing.ts';
import type { SpacedWord } from '../../transcript/words.ts';
import type { Sketch } from '../drafting/sketch.ts';
import type { Drafter } from '../search/draft.ts';
import { hasRepeats } from '../search/repetition.ts';
import { type Hypothesis, meanLogProbability } from '../search/search.ts';
import { MISMATCH_LETTERS, sketchMismatch } from './sketch-mismatch.ts';

/** Whisper's own thresholds. */
const POOR_LOG_PROBABILITY = -1;
const NO_SPEECH = 0.6;
/** No word takes this long to say, so speech that goes by without a new one was skipped. */
const WORDLESS_SECONDS = 2.5;

/** A window's first text. */
export interface Attempt {
  window: AudioWindow;
  hypothesis: Hypothesis;
  words: readonly SpacedWord[];
  sketch?: Sketch;
  drafter?: Drafter;
  hadPrompt: boolean;
}

/** A retry's text. One that was decoded in parts has no single hypothesis. */
export interface Retried {
  words: readonly SpacedWord[];
  hypothesis?: Hypothesis;
}

export interface RetryRule {
  sign(first: Attempt): boolean;
  /** `split` prefers a pause, and takes the quietest moment where there is none. */
  response: 'split' | 'split at a pause' | 'beam search' | 'beam search without the prompt';
  /** Whether the retry's text replaces the first. */
  accepts(retried: Retried, first: Attempt): boolean;
}

const isUnfinished = ({ hypothesis }: Attempt): boolean => hypothesis.ending !== 'end';
const loops = ({ hypothesis }: Attempt): boolean => hypothesis.ending === 'loop';
const repeats = ({ hypothesis }: Attempt): boolean => hasRepeats(hypothesis.tokens);
const scoresBadly = ({ hypothesis }: Pick<Attempt, 'hypothesis'>): boolean =>
  meanLogProbability(hypothesis) < POOR_LOG_PROBABILITY;
/** A prompt that ends like the speech can make Whisper take the speech as already written. */
const isEmptyAfterPrompt = ({ hadPrompt, words }: Attempt): boolean => hadPrompt && words.length === 0;

/** Whether the text's length says anything about how much was spoken. */
const isWellFormed = (first: Attempt): boolean => !isUnfinished(first) && !repeats(first);
const mismatchOf = (words: readonly SpacedWord[], { sketch, window }: Attempt): number =>
  sketch ? sketchMismatch(sketch, window.start, words) : 0;
const contradictsSketch = (first: Attempt): boolean =>
  isWellFormed(first) && mismatchOf(first.words, first) > MISMATCH_LETTERS;

function skipsSpeech(first: Attempt): boolean {
  const { window, words } = first;
  const marks = [window.start, ...words.map(({ start }) => start), window.end];
  const wordless = marks.slice(1).map((end, index) => totalLength(within(window.speech, { start: marks[index], end })));
  return isWellFormed(first) && Math.max(...wordless) > WORDLESS_SECONDS;
}

/** Whether the text has run on, skipped speech or made some up, as earlier text in the prompt can make it do. */
export const isDerailed = (first: Attempt): boolean =>
  isUnfinished(first) ||
  isEmptyAfterPrompt(first) ||
  skipsSpeech(first) ||
  contradictsSketch(first) ||
  scoresBadly(first);

const always = (): boolean => true;
const fitsSketchBetter = ({ words }: Retried, first: Attempt): boolean =>
  mismatchOf(words, first) < 0.6 * mismatchOf(first.words, first);
const fillsAnyGap = ({ words }: Retried, first: Attempt): boolean =>
  !skipsSpeech(first) || words.length >= first.words.length + 2;
const isLikelier = ({ hypothesis }: Retried, first: Attempt): boolean =>
  hypothesis?.ending === 'end' && meanLogProbability(hypothesis) > meanLogProbability(first.hypothesis);

/** The first rule whose sign shows, and whose response is possible, is followed. */
// biome-ignore format: a table
export const RETRY_RULES: readonly RetryRule[] = [
  { sign: isUnfinished,       response: 'split',                          accepts: always },
  { sign: loops,              response: 'beam search without the prompt', accepts: always },
  { sign: repeats,            response: 'split at a pause',               accepts: always },
  { sign: contradictsSketch,  response: 'split',                          accepts: fitsSketchBetter },
  { sign: contradictsSketch,  response: 'beam search without the prompt', accepts: fitsSketchBetter },
  { sign: skipsSpeech,        response: 'split',                          accepts: fillsAnyGap },
  { sign: isEmptyAfterPrompt, response: 'beam search without the prompt', accepts: fillsAnyGap },
  { sign: scoresBadly,        response: 'beam search',                    accepts: isLikelier },
];

/** Sound that got past voice detection, and that Whisper can only guess at. It gets no text, and no retry. */
export function isNoise(hypothesis: Hypothesis, noSpeech: number): boolean {
  return noSpeech > NO_SPEECH && (scoresBadly({ hypothesis }) || hypothesis.ending === 'loop');
}
