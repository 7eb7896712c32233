export type Direction = 'ltr' | 'rtl';

/** The scripts that run from right to left, for a character class. */
export const RIGHT_TO_LEFT_SCRIPTS = String.raw`\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}\p{sc=Nko}`;

const LETTERS = {
  rtl: new RegExp(String.raw`(?=\p{L})[${RIGHT_TO_LEFT_SCRIPTS}]`, 'gu'),
  ltr: new RegExp(String.raw`(?![${RIGHT_TO_LEFT_SCRIPTS}\p{sc=Common}])\p{L}`, 'gu'),
};
const RIGHT_TO_LEFT_LANGUAGE = /^(?:ar|fa|he|ps|sd|ur|yi)\b/;

const count = (text: string, direction: Direction): number => text.match(LETTERS[direction])?.length ?? 0;

/**
 * Which way a sentence runs. Its first letter, which browsers go by, may be a foreign name's. Its language alone does
 * not tell either, as the text may be a translation.
 */
export function directionOf({ text, language = '' }: { text: string; language?: string }): Direction {
  const [rtl, isExpected] = [count(text, 'rtl'), RIGHT_TO_LEFT_LANGUAGE.test(language)];
  if (rtl === 0) return isExpected && count(text, 'ltr') === 0 ? 'rtl' : 'ltr';
  return isExpected || rtl > count(text, 'ltr') ? 'rtl' : 'ltr';
}

const [LEFT_TO_RIGHT_MARK, RIGHT_TO_LEFT_MARK, EMBED_RIGHT_TO_LEFT, END_EMBEDDING] = '\u200e\u200f\u202b\u202c';

/**
 * A line of plain text with the marks that show its direction. Some players take that from the first letter, and others
 * lay every line out from the left. There the marks keep punctuation in its place, and an embedding the order of words.
 */
export function withDirection(line: string, direction: Direction): string {
  if (direction === 'ltr') return count(line, 'rtl') > 0 ? LEFT_TO_RIGHT_MARK + line + LEFT_TO_RIGHT_MARK : line;
  const embedded = count(line, 'ltr') > 0 ? EMBED_RIGHT_TO_LEFT + line + END_EMBEDDING : line;
  return RIGHT_TO_LEFT_MARK + embedded + RIGHT_TO_LEFT_MARK;
}
