import type { Warning } from '../../errors.ts';
import { languageName } from '../names.ts';
import { findForeignRun, type Stretch } from './changes.ts';
import { probabilityOf, ranked } from './evidence.ts';
import { LANGUAGE } from './thresholds.ts';

const OTHER_PACK = 'Use a model that knows the spoken language.';

function plainlyOther(stretches: readonly Stretch[], forced: string, least: number): string | undefined {
  const isPlain = ({ probabilities }: Stretch): boolean =>
    probabilityOf(probabilities, ranked(probabilities)[0]) >= LANGUAGE.plain.spoken &&
    probabilityOf(probabilities, forced) <= LANGUAGE.plain.forced;
  return findForeignRun(stretches.filter(isPlain), forced, () => least)?.language;
}

/** Warns if a window, or a good part of it, is plainly not in the language that is set. The model writes `known` ones. */
export function languageMismatch(
  forced: string,
  whole: Stretch,
  stretches: readonly Stretch[],
  known?: readonly string[],
): Warning[] {
  const spoken =
    plainlyOther([whole], forced, LANGUAGE.mismatch.whole) ??
    plainlyOther(stretches, forced, LANGUAGE.mismatch.stretches);
  if (spoken === undefined) return [];
  const remedy = known?.includes(spoken) === false ? OTHER_PACK : 'Choose the spoken language, or have it detected.';
  const message = `The language is set to ${languageName(forced)}, but some speech sounds like ${languageName(spoken)}, and its text will be wrong or translated. ${remedy}`;
  return [{ code: 'language-mismatch', message }];
}

/** Warns if a window is plainly in none of the `known` languages, which are all that its probabilities cover. */
export function unknownLanguage(
  known: readonly string[],
  { start, end, probabilities }: Stretch,
  noSpeech: number,
): Warning[] {
  const explained = known.reduce((sum, code) => sum + probabilityOf(probabilities, code), noSpeech);
  if (end - start < LANGUAGE.knownSeconds || explained > LANGUAGE.plain.forced) return [];
  const message = `Some speech sounds like none of the model's languages (${known.map(languageName).join(', ')}), and its text will be wrong or translated. ${OTHER_PACK}`;
  return [{ code: 'language-mismatch', message }];
}
