// Whisper may write "Formula 1" for Formula One, "Catch twenty-two" for Catch-22, and "St. Ives" for Saint Ives. In other
// languages than English, only its runners-up offer the other form.

import { NUMBER_WORDS } from '../../languages/numbers.ts';
import type { Swap } from './reading.ts';

const NAMES = NUMBER_WORDS.slice(0, 100);
const NAMED = new RegExp(`\\b(?:${NAMES.toReversed().join('|').replaceAll(' ', '[ -]')})\\b`, 'gi');

const TITLES = new Map(Object.entries({ mr: 'mister', mrs: 'missus', dr: 'doctor', st: 'saint', mt: 'mount' }));
const ABRIDGED = new RegExp(`\\b(?:${[...TITLES.keys()].join('|')})\\b`, 'gi');

const swapsOf = (text: string, pattern: RegExp, other: (found: string) => string): Swap[] =>
  Array.from(text.matchAll(pattern), ({ 0: found, index }) => ({
    from: index,
    to: index + found.length,
    text: other(found),
  }));

/** A title in full, such as "mister" for "Mr", or else the word itself. */
export const unabridged = (word: string): string => TITLES.get(word.toLowerCase()) ?? word;

/** Sets of swaps for English text: its titles in full, and its numbers under a hundred in digits and in words. */
export const englishSwaps = (text: string): Swap[][] => [
  swapsOf(text, ABRIDGED, unabridged),
  swapsOf(text, NAMED, (name) => String(NAMES.indexOf(name.toLowerCase().replace('-', ' ')))),
  swapsOf(text, /(?<!\d)\d\d?(?!\d)/g, (digits) => NAMES[Number(digits)]),
];
