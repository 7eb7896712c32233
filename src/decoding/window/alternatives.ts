import { editDistances } from '../../algorithms/edit-distance.ts';
import type { Model } from '../../model/model.ts';
import { groupWords, type SpacedWord, textOf } from '../../transcript/words.ts';
import type { Hypothesis } from '../search/search.ts';
import { ALTERNATIVE } from '../thresholds.ts';

const lettersOf = (words: readonly SpacedWord[]): string[] =>
  textOf(words)
    .toLowerCase()
    .match(/[\p{L}\p{N}]/gu) ?? [];

/**
 * The untimed words of a search's runners-up. Those that are nothing like the best are left out: Whisper's stock
 * phrases, such as "Thank you.", are probable for any sound, and would set off commands.
 */
export function alternativesOf(best: Hypothesis, { vocabulary }: Model): SpacedWord[][] {
  const wordsOf = ({ tokens, logProbabilities }: Hypothesis): SpacedWord[] =>
    groupWords(
      vocabulary
        .pieces(tokens)
        .map((text, at) => ({ text, start: 0, end: 0, probability: Math.exp(logProbabilities[at]) })),
    );
  const letters = lettersOf(wordsOf(best));
  const isAlike = (other: string[]): boolean =>
    other.length > 0 &&
    editDistances(letters, other)[other.length] <= ALTERNATIVE.mostDifference * Math.max(letters.length, other.length);
  return (best.runnersUp ?? [])
    .filter(({ ending, total }) => ending === 'end' && total > best.total - ALTERNATIVE.margin)
    .map(wordsOf)
    .filter((words) => isAlike(lettersOf(words)));
}
