import { endsSentencesWithSpace } from '../languages/punctuation.ts';

/** Scripts written without spaces between words, and their punctuation. */
const UNSPACED =
  /[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}\uff01-\uff60]/u;

export function hasUnspacedScript(text: string): boolean {
  return UNSPACED.test(text);
}

/** Whether both words are in a script without spaces, so that a space between them marks the end of a clause. */
export const isSpacedOff = (before: string, after: string): boolean => UNSPACED.test(before) && UNSPACED.test(after);

/** Joins segments' texts, with a space wherever their script uses one. */
export function joinTexts(texts: readonly string[]): string {
  const parts: string[] = [];
  let previous = '';
  for (const text of texts) {
    if (text === '') continue;
    const after = [...text.slice(0, 2)][0];
    const unspaced = hasUnspacedScript(after) && !endsSentencesWithSpace(after);
    // Two units back, to see past an ASCII full stop or both halves of a surrogate pair.
    if (previous && !(unspaced && hasUnspacedScript(previous.slice(-2)))) parts.push(' ');
    parts.push(text);
    previous = text;
  }
  return parts.join('');
}
