// The last guard against a loop that every retry has kept: nobody says the same words again faster than speech.
import { lengthOf } from '../../audio/types.ts';
import type { Warning } from '../../errors.ts';
import { bareText, type SpacedWord } from '../../transcript/words.ts';
import type { DecodedText } from '../types.ts';

/** How many words back a pair of words is looked for. */
const REACH = 40;
/** A loop that varies has up to this many new words between its repeats. */
const MOST_NEW_WORDS = 3;
const LEAST_REPEATS = 6;
/** The briefest that a word can be: fast speech has about 20 letters a second. */
const SECONDS_A_LETTER = 1 / 40;
const LEAST_SECONDS = 0.06;

const isCrammed = (word: SpacedWord): boolean =>
  lengthOf(word) < Math.max(LEAST_SECONDS, bareText(word).length * SECONDS_A_LETTER);

/** Runs of places where a word follows the same word as it did shortly before. */
function repeatedRuns(words: readonly SpacedWord[]): number[][] {
  const texts = words.map(bareText);
  const lastSeen = new Map<string, number>();
  const runs: number[][] = [];
  for (let index = 1; index < words.length; index++) {
    const pair = `${texts[index - 1]} ${texts[index]}`;
    if (index - (lastSeen.get(pair) ?? -Infinity) <= REACH) {
      const run = runs.at(-1);
      if (run && index - run[run.length - 1] <= MOST_NEW_WORDS + 2) run.push(index);
      else runs.push([index]);
    }
    lastSeen.set(pair, index);
  }
  return runs.filter((run) => run.length >= LEAST_REPEATS);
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
