// Keeps the indexes of long lists for the next visit. They hold no text, and are found by the digest of their lines.

import { sha256Of } from '../../pack/sha256.ts';
import { optionalDatabase } from '../../platform/optional-database.ts';
import type { BlockIndex } from './block.ts';
import { BUCKETS } from './grams.ts';

/** Raise this with any change to `BlockIndex`, or to the sounds, grams and hashes in it. */
const VERSION = 1;
const DATABASE = 'sotto-phrase-index';
const STORE = 'blocks';
/** IndexedDB can leave a request unanswered, and indexing again is cheaper than waiting. */
const PATIENCE_MS = 2000;

const withDatabase = optionalDatabase(DATABASE, STORE, PATIENCE_MS);

/** Sounds and letters depend on the browser's Unicode data, and on whether Chinese is simplified. */
export async function keyOf(text: string, foldsChinese: boolean): Promise<string> {
  return `${VERSION}:${await sha256Of(`${globalThis.navigator?.userAgent}\n${foldsChinese}\n${text}`)}`;
}

function isWhole({ size, starts, gramCounts, hashes, firsts, postings, words, byWords, boosted }: BlockIndex): boolean {
  return (
    Number.isInteger(size) &&
    [starts, gramCounts, hashes, firsts, postings, words, byWords, boosted].every(ArrayBuffer.isView) &&
    gramCounts.length === starts.length &&
    hashes.length === starts.length &&
    firsts[BUCKETS] === postings.length
  );
}

/** The stored index for each key, where there is one. */
export async function loadIndexes(keys: readonly string[]): Promise<(BlockIndex | undefined)[]> {
  const stored = await withDatabase((database) => Promise.all(keys.map((key) => database.get(STORE, key))));
  return keys.map((_, at) => (stored?.[at] && isWhole(stored[at]) ? stored[at] : undefined));
}

/** Stores the `fresh` indexes, where the browser allows it, and deletes all whose keys are not `kept`. */
export async function saveIndexes(fresh: ReadonlyMap<string, BlockIndex>, kept: ReadonlySet<string>): Promise<void> {
  await withDatabase(async (database) => {
    for (const key of await database.getAllKeys(STORE)) if (!kept.has(String(key))) await database.delete(STORE, key);
    for (const [key, index] of fresh) await database.put(STORE, index, key);
  });
}
