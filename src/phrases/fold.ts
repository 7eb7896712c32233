import type { ChineseConverter } from '../languages/chinese/convert.ts';

export type Fold = (text: string) => string;

const PLAIN = /^[a-z0-9 ']*$/;
/** These are letters of their own, though Unicode can write each as another with an accent. */
const CYRILLIC_LETTERS = /и\u0306|у\u0306|і\u0308|[гк]\u0301/g;
/** The accents of Latin, Greek and Cyrillic, and the points that Hebrew and Arabic mostly leave out. */
const ACCENTS = /[\u0300-\u036f\u064b-\u065f]|\u0670|(?=\p{M})[\u0591-\u05c7]/gu;
const KATAKANA = /[ァ-ヶ]/g;
const TO_HIRAGANA = 'あ'.charCodeAt(0) - 'ア'.charCodeAt(0);
const ALIKE: Record<string, string> = { '’': "'", ς: 'σ', đ: 'd', ł: 'l', ø: 'o', ı: 'i', ی: 'ي', ک: 'ك' };
const UNLIKE = new RegExp(`[${Object.keys(ALIKE).join('')}]`, 'g');

/** Text as it is matched: lower case, without accents, with dashes as spaces, and with katakana as hiragana. */
export function fold(text: string): string {
  const lower = text.toLowerCase();
  if (PLAIN.test(lower)) return lower;
  return lower
    .normalize('NFKD')
    .replace(CYRILLIC_LETTERS, (letter) => letter.normalize())
    .replace(ACCENTS, '')
    .replace(/[\s\p{Pd}_]/gu, ' ')
    .replace(UNLIKE, (letter) => ALIKE[letter])
    .replace(KATAKANA, (kana) => String.fromCharCode(kana.charCodeAt(0) + TO_HIRAGANA));
}

/**
 * Like `fold`, and also simplifies Chinese. It converts one character at a time, so the result does not depend on how
 * the text is tokenized.
 */
export function foldingChinese(simplify: ChineseConverter): Fold {
  // Traditional 著 stands for both 著 and 着 in simplified text, so the two are folded together.
  const known = new Map([['著', '着']]);
  return (text) =>
    fold(text).replace(/\p{sc=Han}/gu, (character) => {
      const simplified = known.get(character) ?? simplify(character);
      known.set(character, simplified);
      return simplified;
    });
}

/** The folded ways in which Whisper may write a phrase: as it is, and with `PostgreSQL` or `iPhone15` taken apart. */
export function spokenForms(text: string, folded: Fold): string[] {
  const apart = /[^a-z ]/.test(text.slice(1))
    ? text.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\p{N})|(?<=\p{L})\.(?=\p{L})/gu, ' ')
    : text;
  return (apart === text ? [text] : [text, apart])
    .map((form) => folded(form).replace(/ {2,}/g, ' ').trim())
    .filter((form) => /[\p{L}\p{N}]/u.test(form));
}
