// Texts are compared unit by unit. A unit is a word, or a single letter in a writing system without spaces.
import { editDistances } from '../algorithms/edit-distance.ts';
import { inDigits } from '../languages/numbers.ts';
import type { Fold } from '../phrases/fold.ts';
import { MATCH } from './thresholds.ts';

const SYLLABLE = String.raw`\p{sc=Hiragana}\p{sc=Katakana}ー`;
const SINGLE = String.raw`[\p{sc=Han}${SYLLABLE}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}]`;
const IN_WORD = String.raw`(?!${SINGLE})[\p{L}\p{N}\p{M}]|['’\u00ad\u200c\u200d](?=\p{L})`;
const UNIT = new RegExp(String.raw`(?=[\p{L}\p{N}])(?:${SINGLE}\p{M}*|(?:${IN_WORD})+)`, 'gu');
const IS_SYLLABLE = new RegExp(`^[${SYLLABLE}]`, 'u');

/** English words that people and Whisper spell in different ways. */
const SPELLINGS = new Map(Object.entries({ okay: 'ok', alright: 'allright', uhm: 'um', mr: 'mister', dr: 'doctor' }));

/** A word's letters, without case or accents. */
export function keyOf(word: string, fold: Fold): string {
  const key = fold(word).replace(/[^\p{L}\p{N}\p{M}]/gu, '');
  return SPELLINGS.get(key) ?? key;
}

/** Whether a key is a sound of hesitation, which a text may have or lack as it pleases. */
export const isFiller = (key: string): boolean => /^(?:u+[hm]+|[ae]h+m?|m*h?mm+|m?hm|erm|euh)$/.test(key);

export interface Unit {
  key: string;
  /** How much information it carries, counted in letters of an alphabet. */
  weight: number;
  /** Set where it is probably not spoken, as a speaker's name or a stage direction. */
  isAside?: boolean;
}

/** A text's units, each with its place. */
export function unitsOf(text: string, fold: Fold): (Unit & { index: number })[] {
  return Array.from(text.matchAll(UNIT), ({ 0: written, index }) => {
    const key = keyOf(written, fold);
    const letters = /^\p{sc=Han}/u.test(key) ? 3 : IS_SYLLABLE.test(key) ? 2 : key.length;
    return { key, weight: Math.max(1, Math.min(MATCH.mostWeight, letters)), index };
  });
}

/** Some units as one key, with any number in digits. */
export const lettersOf = (units: readonly Unit[]): string =>
  inDigits(units.map(({ key }) => key).join(' ')).replaceAll(' ', '');

export const weightOf = (units: readonly Unit[]): number => units.reduce((sum, { weight }) => sum + weight, 0);

/** The share of their letters that two keys have in common, or 0 if that is too little for one to stand for the other. */
export function likeness(a: string, b: string): number {
  if (a === b) return 1;
  const [shorter, longer] = [Math.min(a.length, b.length), Math.max(a.length, b.length)];
  if (shorter < 3 || shorter < MATCH.alike * longer || longer > 60) return 0;
  const share = 1 - editDistances(a, b)[b.length] / longer;
  return share >= MATCH.alike ? share : 0;
}
