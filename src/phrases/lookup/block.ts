// A list is indexed in blocks, which end at lines chosen by their content. So an edit changes one block, and the others
// are used again, from memory or from storage.

import { countBelow } from '../../algorithms/count-below.ts';
import { EMPTY_HASH, hashed, type Pronouncer, Run } from '../sounds/pronouncer.ts';
import { addPhraseGrams, BUCKETS } from './grams.ts';

/** The limits on a block's fields, which are its lines' boosts and spellings. Spellings are numbered in 16 bits. */
const FIELDS = { least: 16_000, most: 65_000 };
/** One line in this many can end a block. */
const CUTS = 4096;
const [TAB, NEWLINE] = [9, 10];
/** Spellings are counted by their words: one, two, or more. */
export const MOST_WORDS = 3;

/** What is prepared for some lines of a packed list. Each phrase and each sound-alike is a spelling. */
export interface BlockIndex {
  /** The number of phrases. */
  size: number;
  /** For each spelling: where it starts in the lines, how many grams it has, and the hash of its letters. */
  starts: Uint32Array;
  gramCounts: Uint16Array;
  hashes: Uint32Array;
  /** The most letters in a spelling. */
  longest: number;
  /** The spellings that have a bucket's grams are `postings` from `firsts[bucket]` up to `firsts[bucket + 1]`. */
  firsts: Uint32Array;
  postings: Uint16Array;
  /** The hashes of all the spellings' words, in order, and how many spellings have each number of words. */
  words: Uint32Array;
  byWords: Uint32Array;
  /** Where the lines with a boost over 1 start. */
  boosted: Uint32Array;
}

export interface Block {
  text: string;
  index: BlockIndex;
}

/** The blocks' lines, of a list that `packPhrases` wrote. */
export function blockTexts(packed: string): string[] {
  const texts: string[] = [];
  let [from, fields, hash] = [0, 0, EMPTY_HASH];
  for (let at = 0; at < packed.length; at++) {
    const unit = packed.charCodeAt(at);
    if (unit > NEWLINE) hash = hashed(hash, unit);
    else fields++;
    if (unit !== NEWLINE) continue;
    if (fields >= FIELDS.most || (fields >= FIELDS.least && (hash >> 8) % CUTS === 0)) {
      texts.push(packed.slice(from, at));
      [from, fields] = [at + 1, 0];
    }
    hash = EMPTY_HASH;
  }
  return [...texts, packed.slice(from)];
}

/** Where the field that starts at `from` ends. */
export function fieldEnd(text: string, from: number): number {
  let at = from;
  while (at < text.length && text.charCodeAt(at) !== TAB && text.charCodeAt(at) !== NEWLINE) at++;
  return at;
}

/** The line that holds the unit at `at`. */
export function lineAt(text: string, at: number): string {
  const end = text.indexOf('\n', at);
  return text.slice(text.lastIndexOf('\n', at) + 1, end < 0 ? undefined : end);
}

function invert(buckets: Run, gramCounts: readonly number[]): Pick<BlockIndex, 'firsts' | 'postings'> {
  const [firsts, postings] = [new Uint32Array(BUCKETS + 1), new Uint16Array(buckets.length)];
  for (let at = 0; at < buckets.length; at++) firsts[buckets.items[at]]++;
  for (let bucket = 1; bucket <= BUCKETS; bucket++) firsts[bucket] += firsts[bucket - 1];
  // Each bucket is filled from its end, which leaves `firsts` at its start.
  for (let spelling = gramCounts.length - 1, at = buckets.length; spelling >= 0; spelling--) {
    for (let left = gramCounts[spelling]; left > 0; left--) postings[--firsts[buckets.items[--at]]] = spelling;
  }
  return { firsts, postings };
}

/** `buckets` is working space, which a list's blocks can share. */
export function indexBlock(text: string, pronouncer: Pronouncer, buckets = new Run()): BlockIndex {
  const [starts, gramCounts, hashes, words, boosted]: number[][] = [[], [], [], [], []];
  const byWords = new Uint32Array(MOST_WORDS + 1);
  let [size, longest] = [0, 0];
  buckets.length = 0;
  for (let line = 0, end = 0; line < text.length; line = end + 1) {
    end = fieldEnd(text, line);
    const boost = Number(text.slice(line, end));
    const isListed = boost > 0 && fieldEnd(text, end + 1) > end + 1;
    const before = starts.length;
    while (text.charCodeAt(end) === TAB) {
      const start = end + 1;
      end = fieldEnd(text, start);
      const { letters, words: own } = pronouncer.read(text, start, end);
      if (!isListed || letters.length === 0) continue;
      const first = buckets.length;
      addPhraseGrams(pronouncer, buckets);
      let hash = EMPTY_HASH;
      for (let at = 0; at < letters.length; at++) hash = hashed(hash, letters.items[at]);
      for (let at = 0; at < own.length; at++) words.push(own.items[at]);
      starts.push(start);
      gramCounts.push(buckets.length - first);
      hashes.push(hash);
      byWords[Math.min(MOST_WORDS, own.length)]++;
      longest = Math.max(longest, letters.length);
    }
    if (starts.length === before) continue;
    size++;
    if (boost > 1) boosted.push(line);
  }
  return {
    size,
    starts: new Uint32Array(starts),
    gramCounts: new Uint16Array(gramCounts),
    hashes: new Uint32Array(hashes),
    longest,
    ...invert(buckets, gramCounts),
    words: new Uint32Array(words).sort(),
    byWords,
    boosted: new Uint32Array(boosted),
  };
}

/** How many of a block's words have this hash. */
export function countOfWord({ words }: BlockIndex, hash: number): number {
  return countBelow(words, hash + 1) - countBelow(words, hash);
}
