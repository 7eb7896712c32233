import type { Transcriber } from '../../../client/types.ts';
import { languageName } from '../../../languages/names.ts';
import { codeAmong } from '../../../languages/tags.ts';
import type { JobChoices } from '../library/types.ts';

/** What a model can do. */
export type Abilities = Pick<Transcriber, 'languages' | 'translates' | 'defaultLanguage'>;

/** The language that a model takes speech for when it is told none, unless it detects one. */
export function assumedLanguage({ languages, defaultLanguage }: Abilities): string | undefined {
  return defaultLanguage ?? (languages.length === 1 ? languages[0] : undefined);
}

export const poorlyServed = (model: string, language: string): string =>
  `${model} makes many mistakes in ${languageName(language)}.`;

/** The choices as far as a model can follow them, with a sentence for each that it cannot. */
export function withinAbilities(
  wanted: JobChoices,
  model: string,
  abilities: Abilities,
): { choices: JobChoices; notes: string[] } {
  const choices = { ...wanted };
  const notes: string[] = [];
  if (wanted.language !== 'auto' && !codeAmong(abilities.languages, wanted.language)) {
    const assumed = assumedLanguage(abilities);
    const instead = assumed ? `takes the speech for ${languageName(assumed)}` : 'detects the language itself';
    notes.push(`${model} does not know ${languageName(wanted.language)}, so it ${instead}.`);
    choices.language = 'auto';
  }
  if (wanted.translate && !abilities.translates) {
    notes.push(`${model} cannot translate, so the text is not translated.`);
    choices.translate = false;
  }
  return { choices, notes };
}
