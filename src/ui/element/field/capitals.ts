import { escapeRegExp } from '../../../algorithms/escape-regexp.ts';
import { capitalized, lowerCase } from '../../../languages/case.ts';
import { COMMON_WORDS } from './common-words.ts';

/** A piece of speech on its way into a field. */
export interface Speech {
  text: string;
  /** The language of the text, as Whisper's code. */
  language?: string;
  /** Listed phrases in it, which keep their spelling. */
  phrases?: readonly string[];
  /** Whether the speaker, and not the model, chose its last mark. */
  endsWithSpokenMark?: boolean;
}

const FIRST_WORD = /^([ \u00a0\p{Ps}“«¿¡"]*)([\p{L}\p{M}]+)/u;

/** Changes a text's first word, unless it is a listed phrase or has a capital inside, as iPhone and NASA do. */
function withFirstWord(text: string, { phrases = [] }: Speech, change: (word: string) => string): string {
  return text.replace(FIRST_WORD, (whole, opening: string, word: string) => {
    const isListed = phrases.some((phrase) => text.startsWith(phrase, opening.length));
    return isListed || /.\p{Lu}/u.test(word) ? whole : opening + change(word);
  });
}

export function withCapital(text: string, speech: Speech): string {
  return withFirstWord(text, speech, (word) => capitalized(word, speech.language));
}

/**
 * The model starts whatever follows a pause with a capital. This takes it away again from a word that is no name:
 * one that is common in its language, or that `context` or the speech itself has in lower case.
 */
export function withoutCapital(text: string, speech: Speech, context = ''): string {
  const { language = 'en' } = speech;
  return withFirstWord(text, speech, (word) => {
    const lower = lowerCase(word, language);
    const occurs = (before: string, form: string): boolean =>
      new RegExp(`${before}${escapeRegExp(form)}(?![\\p{L}\\p{M}])`, 'u').test(`${context}\n${speech.text}`);
    if ((language === 'en' && word === 'I') || occurs('\\p{Ll} ', word)) return word;
    // With no list to go by, an ordinary word is likelier than a name.
    const isCommon = COMMON_WORDS[language]?.test(lower) ?? true;
    return isCommon || occurs('(?<!\\S)', lower) ? lower : word;
  });
}
