// Every test for a loop: two on a text's tokens during the search, and two on its words afterwards.
import { lengthOf } from '../audio/types.ts';
import type { Warning } from '../errors.ts';
import { bareText, type SpacedWord } from '../transcript/words.ts';
import { REPEATS } from './thresholds.ts';
import type { DecodedText } from './types.ts';

type Pattern = { tokens: number; copies?: number; share?: number };

function endsInCopies(tokens: readonly number[], copies: number, span: number, length: number): boolean {
  for (let period = 1; period <= REPEATS.longestPeriod; period++) {
    const run = Math.max(copies * period, span);
    if (run > length) return false;
    let index = length - 1;
    while (index - period >= length - run && tokens[index] === tokens[index - period]) index--;
    if (index - period < length - run) return true;
  }
  return false;
}

/** The share of some tokens that end a run of three which came earlier among them. A loop that varies has most. */
function recurringShare(tokens: readonly number[]): number {
  const runs = new Set<number>();
  for (let end = 2; end < tokens.length; end++)
    runs.add((tokens[end - 2] * 2 ** 16 + tokens[end - 1]) * 2 ** 16 + tokens[end]);
  return (tokens.length - 2 - runs.size) / tokens.length;
}

/** Whether the first `length` tokens end in any of the patterns. */
function endsIn(patterns: readonly Pattern[], tokens: readonly number[], length = tokens.length): boolean {
  return patterns.some(({ tokens: span, copies, share = 1 }) =>
    copies
      ? endsInCopies(tokens, copies, span, length)
      : length >= span && recurringShare(tokens.slice(length - span, length)) >= share,
  );
}

/** Whether the decoder is stuck. */
export const isLooping = (tokens: readonly number[]): boolean => endsIn(REPEATS.loop, tokens);
/** Whether a search that breaks loops must not take the last of these tokens. */
export const beginsLoop = (tokens: readonly number[]): boolean => endsIn(REPEATS.forbidden, tokens);

/**
 * Whether a phrase comes twice running anywhere, or nearly the same one often. It counts words, marks and pairs of
 * digits, since one word of Hindi or Thai can have as many tokens as a sentence of English.
 */
export function hasRepeats(words: readonly Pick<SpacedWord, 'text'>[], patterns: Pattern[] = REPEATS.suspect): boolean {
  const units = words.flatMap(({ text }) => text.match(/[\p{L}\p{M}']+|\d\d?|./gu) ?? []);
  const ids = units.map((unit) => units.indexOf(unit));
  return ids.some((_, index) => endsIn(patterns, ids, index + 1));
}

const isCrammed = (word: SpacedWord): boolean =>
  lengthOf(word) < Math.max(REPEATS.secondsAWord, bareText(word).length * REPEATS.secondsALetter);

/** Runs of places where a word follows the same word as it did shortly before. */
function repeatedRuns(words: readonly SpacedWord[]): number[][] {
  const texts = words.map(bareText);
  const lastSeen = new Map<string, number>();
  const runs: number[][] = [];
  for (let index = 1; index < words.length; index++) {
    const pair = `${texts[index - 1]} ${texts[index]}`;
    if (index - (lastSeen.get(pair) ?? -Infinity) <= REPEATS.reach) {
      const run = runs.at(-1);
      if (run && index - run[run.length - 1] <= REPEATS.newWords + 2) run.push(index);
      else runs.push([index]);
    }
    lastSeen.set(pair, index);
  }
  return runs.filter((run) => run.length >= REPEATS.leastRepeats);
}

/** Takes out repeats that have no time to be spoken in, and warns, since Whisper may have skipped speech for them. */
export function withoutLoops(decoded: DecodedText, warnings: Warning[]): DecodedText {
  let { words } = decoded;
  for (const run of repeatedRuns(words).reverse()) {
    const [first, end] = [run[0] - 1, run[run.length - 1] + 1];
    const repeats = words.slice(first, end);
    if (repeats.filter(isCrammed).length >= repeats.length / 2) words = words.toSpliced(first, end - first);
  }
  if (words === decoded.words) return decoded;
  const message =
    'The model got stuck repeating some words. The repeats were removed, and speech near them may be missing.';
  warnings.push({ code: 'repetition-removed', message });
  return { ...decoded, words, tokens: [], alternatives: undefined };
}
