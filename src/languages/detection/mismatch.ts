import type { Warning } from '../../errors.ts';
import { languageName } from '../names.ts';
import { findForeignRun, type Stretch } from './changes.ts';
import { probabilityOf, ranked } from './evidence.ts';
import { LANGUAGE } from './thresholds.ts';

function plainlyOther(stretches: readonly Stretch[], forced: string, least: number): string | undefined {
  const isPlain = ({ probabilities }: Stretch): boolean =>
    probabilityOf(probabilities, ranked(probabilities)[0]) >= LANGUAGE.plain.spoken &&
    probabilityOf(probabilities, forced) <= LANGUAGE.plain.forced;
  return findForeignRun(stretches.filter(isPlain), forced, () => least)?.language;
}

/** Warns if a window, or a good part of it, is plainly not in the language that the user set. */
export function languageMismatch(forced: string, whole: Stretch, stretches: readonly Stretch[]): Warning[] {
  const spoken =
    plainlyOther([whole], forced, LANGUAGE.mismatch.whole) ??
    plainlyOther(stretches, forced, LANGUAGE.mismatch.stretches);
  if (spoken === undefined) return [];
  const message = `The language is set to ${languageName(forced)}, but some speech sounds like ${languageName(spoken)}, and its text will be wrong or translated. Choose the spoken language, or have it detected.`;
  return [{ code: 'language-mismatch', message }];
}
