/**
 * The marks that end a sentence in Latin, Chinese, Arabic, Urdu, Devanagari, Armenian, Ethiopic, Burmese, Khmer,
 * Tibetan and Greek.
 */
const STOP = '[.!?…‼⁇⁈⁉。｡．！？؟۔।॥։።፧။។៕།༎\u037e]';
/** What is typed in place of a script's own mark: Greek's question mark, and the full stops of three others. */
const STAND_IN = String.raw`\p{sc=Greek};|\p{sc=Armenian}:|[\p{sc=Devanagari}\p{sc=Bengali}\p{sc=Gurmukhi}] ?\||\p{sc=Ethiopic}(?:::|፡፡)`;
/** Any quotation mark may close: German ends with the one that English starts with. */
const CLOSERS = String.raw`["'\p{Pe}\p{Pf}\p{Pi}\s]*$`;

export const SENTENCE_END = new RegExp(`(?:${STOP}|${STAND_IN})${CLOSERS}`, 'u');
export const CLAUSE_END = new RegExp(`[,;:—，、；：،؛՝\u0387፣፤၊]${CLOSERS}`, 'u');

const TITLE = 'Mrs?|Ms|Dr|Dra|Prof|St|Sr|Sra|Jr|Mme|Mlle|Hr|Fr|Nr|vs|bzw|ca';
const INITIAL = String.raw`(?=\p{L})[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}]`;
/** "I" in English and Russian, and the small vowels, which are words in many languages: "è", "ö", "є". */
const WORD_OF_ONE_LETTER = '[IЯaeiouàáåèéíóöøőаеєиіоуюя]';

/** Titles, initials and dotted abbreviations, whose full stop ends no sentence. */
export const ABBREVIATION = new RegExp(
  String.raw`^(?:(?:${TITLE})\.|(?!${WORD_OF_ONE_LETTER}\.$)(?:${INITIAL}\.)+)$`,
  'u',
);

/** Thai and Lao end a sentence with a space, and have no mark for it. */
export const endsSentencesWithSpace = (text: string): boolean => /[\p{sc=Thai}\p{sc=Lao}]/u.test(text);
