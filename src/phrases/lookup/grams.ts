// The index files a phrase under its grams: each three sounds in a row, each three consonants in a row, and each Chinese
// character. The grams at a phrase's edges are marked, and match only at the edges of words.

import { consonantOf } from '../sounds/distance.ts';
import { hashed, type Pronouncer, type Run } from '../sounds/pronouncer.ts';
import type { Reading } from '../sounds/reading.ts';

export const BUCKETS = 1 << 16;
const [EDGE, OF_SOUNDS, OF_CONSONANTS, OF_CHARACTER] = [0, 1, 2, 3];

const bucketOf = (kind: number, a: number, b: number, c: number): number =>
  Math.imul(hashed(hashed(hashed(hashed(0, kind), a), b), c), 0x9e3779b1) >>> 16;

const isIdeograph = (letter: number): boolean => letter >= 0x3400 && (letter < 0xa000 || letter >= 0x20000);

/** Adds the buckets of the phrase that `pronouncer` has just read. */
export function addPhraseGrams({ sounds: { items, length }, letters }: Pronouncer, buckets: Run): void {
  let before = EDGE;
  let last = EDGE;
  for (let at = 0; at < length; at++) {
    buckets.push(bucketOf(OF_SOUNDS, at > 0 ? items[at - 1] : EDGE, items[at], at + 1 < length ? items[at + 1] : EDGE));
    const consonant = consonantOf(items[at]);
    if (consonant === 0 || consonant === last) continue;
    if (last !== EDGE) buckets.push(bucketOf(OF_CONSONANTS, before, last, consonant));
    before = last;
    last = consonant;
  }
  if (last !== EDGE) buckets.push(bucketOf(OF_CONSONANTS, before, last, EDGE));
  for (let at = 0; at < letters.length; at++) {
    if (isIdeograph(letters.items[at])) buckets.push(bucketOf(OF_CHARACTER, letters.items[at], EDGE, EDGE));
  }
}

/** Tells of every gram that a phrase somewhere in `reading` would have, and of the sound at which it ends. */
export function forEachGram(reading: Reading, take: (bucket: number, at: number) => void): void {
  const { sounds, opening, closing, letters } = reading;
  // Each consonant, and whether a phrase could have it as its first.
  const consonants: { consonant: number; mayOpen: boolean }[] = [];
  let hasOpened = false;
  for (const [at, sound] of sounds.entries()) {
    const [opens, closes] = [opening[at] < Infinity, closing[at] < Infinity];
    if (at > 1) take(bucketOf(OF_SOUNDS, sounds[at - 2], sounds[at - 1], sound), at);
    if (opening[at - 1] < Infinity) take(bucketOf(OF_SOUNDS, EDGE, sounds[at - 1], sound), at);
    if (closes) take(bucketOf(OF_SOUNDS, sounds[at - 1] ?? EDGE, sound, EDGE), at);
    if (opens && isIdeograph(letters[at])) take(bucketOf(OF_CHARACTER, letters[at], EDGE, EDGE), at);

    hasOpened ||= opens;
    const consonant = consonantOf(sound);
    let [before, last] = [consonants.at(-2), consonants.at(-1)];
    if (consonant === last?.consonant) last.mayOpen ||= hasOpened;
    else if (consonant !== 0) {
      if (before && last) take(bucketOf(OF_CONSONANTS, before.consonant, last.consonant, consonant), at);
      if (last?.mayOpen) take(bucketOf(OF_CONSONANTS, EDGE, last.consonant, consonant), at);
      [before, last] = [last, { consonant, mayOpen: hasOpened }];
      consonants.push(last);
    }
    if (consonant !== 0) hasOpened = false;
    if (closes && before && last) take(bucketOf(OF_CONSONANTS, before.consonant, last.consonant, EDGE), at);
    if (closes && last?.mayOpen) take(bucketOf(OF_CONSONANTS, EDGE, last.consonant, EDGE), at);
  }
}
