import type { Warning } from '../../errors.ts';
import { findForeignRun, type Stretch } from './changes.ts';
import { probabilityOf, ranked } from './evidence.ts';

/** Only a stretch that leaves no doubt counts, since an accent often gets the speaker's first language. */
const PLAIN = { spoken: 0.85, forced: 0.02 };
/** About 3 s of a whole window, or 7 s of its stretches, which are less reliable. */
const LEAST_EVIDENCE = { whole: 8, stretches: 20 };

function plainlyOther(stretches: readonly Stretch[], forced: string, least: number): string | undefined {
  const isPlain = ({ probabilities }: Stretch): boolean =>
    probabilityOf(probabilities, ranked(probabilities)[0]) >= PLAIN.spoken &&
    probabilityOf(probabilities, forced) <= PLAIN.forced;
  return findForeignRun(stretches.filter(isPlain), forced, () => least)?.language;
}

/** Warns if a window, or a good part of it, is plainly not in the language that the user set. */
export function languageMismatch(forced: string, whole: Stretch, stretches: readonly Stretch[]): Warning | undefined {
  const spoken =
    plainlyOther([whole], forced, LEAST_EVIDENCE.whole) ?? plainlyOther(stretches, forced, LEAST_EVIDENCE.stretches);
  if (spoken === undefined) return undefined;
  const names = new Intl.DisplayNames('en', { type: 'language' });
  return {
    code: 'language-mismatch',
    message: `The language is set to ${names.of(forced)}, but some speech sounds like ${names.of(spoken)}, and its text will be wrong or translated. Choose the spoken language, or have it detected.`,
  };
}
