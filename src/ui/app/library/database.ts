import type { DBSchema, IDBPTransaction } from 'idb';
import type { Segment } from '../../../transcript/types.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';
import { connector } from '../../storage.ts';
import type { Change, Entry, Sound } from './types.ts';

type Part = [id: string, key: number];
/** Version 1 had neither field. It knew a finished job by its `stats`, and kept `duration` at the last final word. */
type StoredEntry = Omit<Entry, 'resumeAt' | 'soundId'> & Partial<Entry>;

interface Schema extends DBSchema {
  entries: { key: string; value: StoredEntry };
  segments: { key: Part; value: Segment };
  audio: { key: Part; value: Blob };
  peaks: { key: string; value: Uint8Array };
}

const STORES = ['entries', 'segments', 'audio', 'peaks'] as const;
type Transaction = IDBPTransaction<Schema, typeof STORES, 'readwrite'>;

/**
 * Version 2 has fractions among its lines' keys, shared sounds and dictations of several takes, which version 1 would
 * misread. What version 1 wrote is read as it is, so the upgrade needs no free space.
 */
const VERSION = 2;
const SEGMENTS_A_READ = 250;

const connect = connector<Schema>(
  'sotto-library',
  (database) => {
    for (const store of STORES) if (!database.objectStoreNames.contains(store)) database.createObjectStore(store);
  },
  VERSION,
);

const partsOf = (id: string, after = -1): IDBKeyRange => IDBKeyRange.bound([id, after], [id, Infinity], true);

function upgraded(stored: StoredEntry): Entry {
  return { resumeAt: stored.stats ? null : stored.duration, soundId: stored.id, ...stored };
}

export async function readEntries(): Promise<Entry[]> {
  return (await (await connect()).getAll('entries')).map(upgraded);
}

/** A transcript's lines, read in batches that are quick to unpack. Version 1 kept removed lines, with no text. */
export async function readLines(id: string): Promise<Lines> {
  const lines = { keys: [] as number[], segments: [] as Segment[] };
  for (let after = -1; ; ) {
    const { store } = (await connect()).transaction('segments');
    const range = partsOf(id, after);
    const [keys, segments] = await Promise.all([
      store.getAllKeys(range, SEGMENTS_A_READ),
      store.getAll(range, SEGMENTS_A_READ),
    ]);
    for (const [at, segment] of segments.entries()) {
      if (!segment.text) continue;
      lines.keys.push(keys[at][1]);
      lines.segments.push(segment);
    }
    if (keys.length < SEGMENTS_A_READ) return lines;
    after = keys[keys.length - 1][1];
  }
}

export async function readSound(id: string): Promise<Sound> {
  const transaction = (await connect()).transaction(['audio', 'peaks']);
  const audio = transaction.objectStore('audio');
  const [keys, blobs, peaks] = await Promise.all([
    audio.getAllKeys(partsOf(id)),
    audio.getAll(partsOf(id)),
    transaction.objectStore('peaks').get(id),
  ]);
  return { pieces: new Map(blobs.map((blob, at) => [keys[at][1], blob])), peaks };
}

export async function readPiece(id: string, key: number): Promise<Blob | undefined> {
  return (await connect()).get('audio', [id, key]);
}

/** The ids of text and sound that no entry leads to, because storage was full when the entry was written. */
export async function findOrphans(): Promise<string[]> {
  const transaction = (await connect()).transaction(STORES);
  const entries = (await transaction.objectStore('entries').getAll()).map(upgraded);
  const known = new Set(entries.flatMap(({ id, soundId }) => [id, soundId]));
  const orphans = new Set<string>();
  for (const store of ['segments', 'audio'] as const) {
    let cursor = await transaction.objectStore(store).openKeyCursor();
    for (; cursor; cursor = await cursor.continue([cursor.key[0], Infinity])) {
      if (!known.has(cursor.key[0])) orphans.add(cursor.key[0]);
    }
  }
  return [...orphans];
}

export async function writeChange(change: Change): Promise<void> {
  const transaction = (await connect()).transaction(STORES, 'readwrite');
  const writing = write(transaction, change).catch((thrown: unknown) => {
    // A request that fails ends the transaction, but one that is refused outright leaves the earlier ones standing.
    if (!transaction.error) transaction.abort();
    throw thrown;
  });
  const outcomes = await Promise.allSettled([writing, transaction.done]);
  const failure = outcomes.find((outcome) => outcome.status === 'rejected');
  if (failure) throw transaction.error ?? failure.reason;
}

async function write(transaction: Transaction, change: Change): Promise<void> {
  const { id } = change;
  const entries = transaction.objectStore('entries');
  const segments = transaction.objectStore('segments');
  const audio = transaction.objectStore('audio');
  const peaks = transaction.objectStore('peaks');
  const writeLines = (lines: LineChange[]): Promise<unknown> =>
    Promise.all(
      lines.map(async ([key, segment]) => (segment ? segments.put(segment, [id, key]) : segments.delete([id, key]))),
    );
  if (change.kind === 'create') {
    await entries.put(change.entry, id);
    await writeLines(change.lines);
    for (const [key, piece] of change.pieces) await audio.put(piece, [change.entry.soundId, key]);
  } else if (change.kind === 'update') {
    const entry = await entries.get(id);
    if (!entry) return;
    await entries.put({ ...upgraded(entry), ...change.patch }, id);
    await writeLines(change.lines);
  } else if (change.kind === 'audio') {
    await audio.put(change.audio, [id, change.key]);
    await peaks.delete(id);
  } else if (change.kind === 'peaks') {
    await peaks.put(change.peaks, id);
  } else {
    await Promise.all([entries.delete(id), segments.delete(partsOf(id))]);
    const shared = (await entries.getAll()).some((entry) => upgraded(entry).soundId === change.soundId);
    if (!shared) await Promise.all([audio.delete(partsOf(change.soundId)), peaks.delete(change.soundId)]);
  }
}
