// When a window's text is not to be trusted, and what is tried then.
import type { Span } from '../../audio/types.ts';
import { hasOpener } from '../../languages/openers.ts';
import { bridged, totalLength, within } from '../../transcript/timing.ts';
import type { RetryName } from '../../transcript/types.ts';
import { wordlessStretches } from '../../transcript/wordless.ts';
import { type SpacedWord, textOf } from '../../transcript/words.ts';
import type { Drafts } from '../drafting/choose.ts';
import { hasRepeats } from '../repetition.ts';
import { type Hypothesis, meanLogProbability } from '../search/search.ts';
import { MISMATCH, outweighsText, REPEATS, RETRY, SHORT_NOISE } from '../thresholds.ts';
import type { Attempt } from './decoding-task.ts';
import type { Opening } from './opening.ts';
import { NO_PROMPT, type Prompt, withoutContext } from './prompt.ts';
import { blankStretches, greatestLength, isHesitation, type SketchedWord, sketchMismatch } from './sketch-mismatch.ts';
import { bestPause, bestSplit } from './split.ts';

/** What came of an attempt. */
export interface Outcome {
  attempt: Attempt;
  opening: Opening;
  drafts: Drafts;
  hypothesis: Hypothesis;
  words: SpacedWord[];
  /** The sketch's words, if there is one. */
  sketched?: SketchedWord[];
}

export interface RetryRule {
  name: RetryName;
  sign(first: Outcome): boolean;
  /** Another attempt, a time at which to cut the window in two, stretches to decode alone, or nothing if it cannot be done. */
  response(
    first: Outcome,
    melBins: number,
  ): Attempt | { splitAt: number } | { alone: Span[]; prompt: Prompt } | undefined;
  /** Whether the retry's text replaces the first. That of a split has only `words`. */
  accepts(retried: Outcome | Pick<Outcome, 'words'>, first: Outcome): boolean;
  /** Set where the rule does not count as the window's one retry, and applies to noise too. */
  goesOn?: true;
}

// Signs

const isUnfinished = ({ hypothesis }: Outcome): boolean => hypothesis.ending !== 'end';
const loops = ({ hypothesis }: Outcome): boolean => hypothesis.ending === 'loop';
const repeats = ({ words, sketched }: Outcome): boolean =>
  hasRepeats(words, sketched ? REPEATS.suspectWithSketch : REPEATS.suspect);
/** A listed phrase is unlikely to Whisper by its nature, so its bonus counts. */
const scoreOf = ({ hypothesis }: Outcome): number =>
  meanLogProbability({ ...hypothesis, total: Math.min(0, hypothesis.total + hypothesis.bias.earned) });
const scoresBadly = (first: Outcome): boolean => scoreOf(first) < RETRY.poorLogProbability;
const openerOf = ({ prompt, language }: Attempt): readonly number[] => prompt.openers?.[language] ?? [];
const hasPiece = ({ attempt, words }: Outcome): boolean => hasOpener(attempt.language, textOf(words));
const echoes = (first: Outcome): boolean => openerOf(first.attempt).length > 0 && hasPiece(first);
/** A prompt that ends like the speech can make Whisper take the speech as already written. */
const isEmptyAfterPrompt = ({ attempt, words }: Outcome): boolean =>
  words.length === 0 && [attempt.prompt.given, attempt.prompt.context, openerOf(attempt)].flat().length > 0;
function missedIn({ attempt, sketched, words }: Outcome): Span[] {
  const wordless = wordlessStretches(words, attempt.window.speech);
  if (!sketched) return wordless;
  const spoken = wordless.filter((stretch) => !isHesitation(stretch, sketched, words));
  return bridged([...spoken, ...blankStretches(sketched, words)], 0);
}
const missesSpeech = (first: Outcome): boolean =>
  first.words.length > 0 ? !isNoise(first) && missedIn(first).length > 0 : isEmptyAfterPrompt(first);
/** Whether the text's length says anything about how much was spoken. */
const isWellFormed = (first: Outcome): boolean => !isUnfinished(first) && !repeats(first);
const mismatchOf = (words: readonly SpacedWord[], { sketched }: Outcome): number =>
  sketched ? sketchMismatch(sketched, words) : 0;
const contradictsSketch = (first: Outcome): boolean =>
  isWellFormed(first) && mismatchOf(first.words, first) > MISMATCH.letters;

function skipsSpeech(first: Outcome): boolean {
  const { window } = first.attempt;
  const marks = [window.start, ...first.words.map(({ start }) => start), window.end];
  const isGap = (end: number, index: number): boolean => {
    const seconds = totalLength(within(window.speech, { start: marks[index], end }));
    const text = first.words[index - 1]?.text ?? '';
    return seconds > RETRY.wordlessSeconds && seconds > greatestLength(text) / RETRY.lettersASecond;
  };
  return isWellFormed(first) && marks.slice(1).some(isGap);
}

/** Whether the text has run on, skipped speech or made some up, as earlier text in the prompt can make it do. */
const isDerailed = (first: Outcome): boolean =>
  [isUnfinished, isEmptyAfterPrompt, skipsSpeech, contradictsSketch, scoresBadly].some((sign) => sign(first));
const isMisled = (first: Outcome): boolean => first.attempt.prompt.context.length > 0 && isDerailed(first);
function isShortNoise({ attempt, opening, hypothesis }: Outcome): boolean {
  const noSpeech = opening.tellsSilence === false ? SHORT_NOISE.assumedNoSpeech : opening.noSpeech;
  const seemsNoise = outweighsText(noSpeech, hypothesis.firstChoice?.logProbability ?? 0);
  return seemsNoise && totalLength(attempt.window.speech) <= SHORT_NOISE.seconds;
}
const rivalOf = ({ opening: { rival, challenger, usual }, attempt }: Outcome): string =>
  rival ?? challenger?.language ?? usual ?? attempt.language;
const doubtsLanguage = (first: Outcome): boolean =>
  !isShortNoise(first) &&
  rivalOf(first) !== first.attempt.language &&
  (first.opening.rival !== undefined || isDerailed(first));

/** Sound that got past voice detection, and that Whisper can only guess at. It gets no text. */
export const isNoise = (first: Outcome): boolean =>
  isShortNoise(first) || (first.opening.noSpeech > RETRY.noSpeech && (scoresBadly(first) || loops(first)));

// Responses

type Response = RetryRule['response'];
const cutAt = (time?: number): ReturnType<Response> => (time === undefined ? undefined : { splitAt: time });
const split: Response = ({ attempt }, melBins) => cutAt(bestSplit(attempt.window, melBins));
const splitAtPause: Response = ({ attempt }) => cutAt(bestPause(attempt.window));
const dropContext = ({ attempt }: Outcome): Attempt => ({ ...attempt, prompt: withoutContext(attempt.prompt) });
const tryRival: Response = (first) => ({ ...dropContext(first), language: rivalOf(first) });
const beams = ({ attempt }: Outcome): Attempt => ({
  ...attempt,
  strategy: { beams: Math.max(attempt.strategy.beams, RETRY.beams), breaksLoops: true },
});
const dropOpener: Response = ({ attempt }) => ({ ...attempt, prompt: { ...attempt.prompt, openers: {} } });
const decodeAlone: Response = (first) =>
  first.words.length > 0
    ? { alone: missedIn(first), prompt: withoutContext(first.attempt.prompt) }
    : { ...first.attempt, prompt: NO_PROMPT };
const beamsAlone: Response = (first) => ({ ...beams(first), prompt: NO_PROMPT });

// Which text is kept

const always = (): boolean => true;
const lacksPiece = (retried: Outcome): boolean => !hasPiece(retried);
const isOnTrack = (retried: Outcome, first: Outcome): boolean => !isDerailed(retried) || isUnfinished(first);
const isLikelier = (retried: Outcome, first: Outcome): boolean =>
  !isUnfinished(retried) &&
  scoreOf(retried) > scoreOf(first) &&
  retried.hypothesis.bias.earned >= first.hypothesis.bias.earned;
const fitsSketchBetter: RetryRule['accepts'] = ({ words }, first) =>
  mismatchOf(words, first) < RETRY.mismatchLeft * mismatchOf(first.words, first);
const fillsAnyGap: RetryRule['accepts'] = ({ words }, first) =>
  !skipsSpeech(first) || words.length >= first.words.length + RETRY.filledWords;

function winsWithPrior(retried: Outcome, first: Outcome): boolean {
  if (isUnfinished(retried) || isNoise(retried) || retried.words.length === 0) return false;
  const weighed = (own: Outcome): number => {
    const prior = Math.max(RETRY.leastPrior, own.opening.probabilities?.[own.attempt.language] ?? 0);
    return scoreOf(own) + RETRY.priorWeight * Math.log(prior);
  };
  return isUnfinished(first) || weighed(retried) > weighed(first) + RETRY.rivalMargin;
}

/** From the top, a rule is followed if its sign shows and its response is possible. Of those that do not go on, only one is. */
// biome-ignore format: a table
export const RETRY_RULES: readonly RetryRule[] = [
  { name: 'context',    sign: isMisled,           response: dropContext,  accepts: isOnTrack,     goesOn: true },
  { name: 'language',   sign: doubtsLanguage,     response: tryRival,     accepts: winsWithPrior, goesOn: true },
  { name: 'echo',       sign: echoes,             response: dropOpener,   accepts: lacksPiece,    goesOn: true },
  { name: 'unfinished', sign: isUnfinished,       response: split,        accepts: always },
  { name: 'loop',       sign: loops,              response: beamsAlone,   accepts: always },
  { name: 'repeats',    sign: repeats,            response: splitAtPause, accepts: always },
  { name: 'sketch',     sign: contradictsSketch,  response: split,        accepts: fitsSketchBetter },
  { name: 'sketch',     sign: contradictsSketch,  response: beamsAlone,   accepts: fitsSketchBetter },
  { name: 'gap',        sign: skipsSpeech,        response: split,        accepts: fillsAnyGap },
  { name: 'unlikely',   sign: scoresBadly,        response: beams,        accepts: isLikelier },
  { name: 'missed',     sign: missesSpeech,       response: decodeAlone,  accepts: always,        goesOn: true },
];
