// Whisper has a token for 99 languages, but its smaller models cannot write them all.
import type { Warning } from '../errors.ts';
import { languageName } from './names.ts';

/** The languages that are written in one script, other than Latin. */
// biome-ignore format: a table
export const SCRIPTS = {
  Devanagari: 'hi mr ne sa', Bengali: 'as bn', Gurmukhi: 'pa', Gujarati: 'gu', Tamil: 'ta', Telugu: 'te', Kannada: 'kn',
  Malayalam: 'ml', Sinhala: 'si', Thai: 'th', Lao: 'lo', Khmer: 'km', Myanmar: 'my', Tibetan: 'bo', Georgian: 'ka',
  Armenian: 'hy', Ethiopic: 'am', Greek: 'el', Hebrew: 'he yi', Arabic: 'ar fa ps sd ur', Cyrillic: 'ba bg mk mn ru tg uk',
};

/** The width of `small`, which is the first of OpenAI's models to write Devanagari. */
const SMALL_WIDTH = 768;
/** Less text than this may be a foreign name or a quotation. */
const LEAST_LETTERS = 20;
const LEAST_OWN_SHARE = 0.2;

/** Warns where a model is known not to write the language of some words, or has just written them in another script. */
export function beyondModel(
  words: readonly { text: string; language?: string }[],
  { name, defaultLanguage }: { name: string; defaultLanguage?: string },
  width: number,
): Warning[] {
  return [...new Set(words.map(({ language = '' }) => language))].flatMap((language): Warning[] => {
    const [script] = Object.entries(SCRIPTS).find(([, codes]) => codes.split(' ').includes(language)) ?? [];
    // A fine-tune writes its own language, however small it is.
    if (!script || language === defaultLanguage) return [];
    const text = words.flatMap((word) => (word.language === language ? word.text : [])).join('');
    const countOf = (kind: string): number => text.match(new RegExp(`\\p{${kind}}`, 'gu'))?.length ?? 0;
    const isStray = countOf('L') >= LEAST_LETTERS && countOf(`sc=${script}`) < LEAST_OWN_SHARE * countOf('L');
    const needsSmall = script === 'Devanagari' && width < SMALL_WIDTH;
    if (!isStray && !needsSmall) return [];
    const better = needsSmall
      ? 'small or a larger model'
      : 'a larger model, such as large-v3, or one fine-tuned for it';
    const message = `The model ${name} cannot write ${languageName(language)} reliably, so the text may be wrong or in another script. Use ${better}.`;
    return [{ code: 'language-beyond-model', message }];
  });
}
