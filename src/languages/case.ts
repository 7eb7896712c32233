/** These pair i with İ, and ı with I. */
export const hasDottedI = (language: string | undefined): boolean => /^(?:tr|az)\b/.test(language ?? '');

/** A letter that would be a capital if it opened a sentence. Unicode calls Georgian lower case, but it has no capitals. */
export const SMALL_LETTER = String.raw`(?:(?!\p{sc=Georgian})\p{Ll})`;
const OPENING_SMALL_LETTER = new RegExp(String.raw`(?<=^[^\p{L}\p{N}]*)${SMALL_LETTER}`, 'u');

/** Lower case by a language's rules. İ becomes a plain i in any. */
export function lowerCase(text: string, language?: string): string {
  return hasDottedI(language) ? text.toLocaleLowerCase('tr') : text.replaceAll('İ', 'i').toLowerCase();
}

/** Text as it opens a sentence. `toLocaleUpperCase` would not do: it drops the accent of a Greek initial. */
export function capitalized(text: string, language?: string): string {
  const withDigraph = language === 'nl' ? text.replace(/(?<=^\p{P}*)ij/u, 'IJ') : text;
  return withDigraph.replace(OPENING_SMALL_LETTER, (letter) =>
    hasDottedI(language) ? letter.toLocaleUpperCase('tr') : letter.toUpperCase(),
  );
}
