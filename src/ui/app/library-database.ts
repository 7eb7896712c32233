import type { DBSchema } from 'idb';
import type { Warning } from '../../errors.ts';
import type { Segment, Stats } from '../../transcript/types.ts';
import { connector } from '../storage.ts';

/** What the library lists of a transcript. */
export interface Entry {
  id: string;
  title: string;
  created: number;
  duration: number;
  language: string;
  /** The first words. */
  preview: string;
  warnings: Warning[];
  /** Set when the job has finished. */
  stats?: Stats;
}

/** Changes are small and separate, so text is saved as it arrives and two tabs never overwrite each other's work. */
export type Change = { id: string } & (
  | { kind: 'create'; entry: Entry }
  | { kind: 'update'; patch: Partial<Entry> }
  | { kind: 'segment'; index: number; segment: Segment }
  | { kind: 'audio'; index: number; audio: Blob }
  | { kind: 'peaks'; peaks: Uint8Array }
  | { kind: 'delete' }
);

/** The rest of a transcript. */
export interface Content {
  segments: readonly Segment[];
  /** A file in one piece, or a recording in many. */
  audio: readonly Blob[];
  peaks?: Uint8Array;
}

type Part = [id: string, index: number];

interface Schema extends DBSchema {
  entries: { key: string; value: Entry };
  segments: { key: Part; value: Segment };
  audio: { key: Part; value: Blob };
  peaks: { key: string; value: Uint8Array };
}

const SEGMENTS_A_READ = 250;

const connect = connector<Schema>('sotto-library', (database) => {
  for (const store of ['entries', 'segments', 'audio', 'peaks'] as const) database.createObjectStore(store);
});

const partsOf = (id: string, from = 0): IDBKeyRange => IDBKeyRange.bound([id, from], [id, Infinity]);

export async function readEntries(): Promise<Entry[]> {
  return (await connect()).getAll('entries');
}

/** A transcript's segments, in batches that are quick to unpack. */
export async function* readSegments(id: string): AsyncGenerator<[index: number, segment: Segment][]> {
  for (let from = 0; ; ) {
    const { store } = (await connect()).transaction('segments');
    const range = partsOf(id, from);
    const [keys, segments] = await Promise.all([
      store.getAllKeys(range, SEGMENTS_A_READ),
      store.getAll(range, SEGMENTS_A_READ),
    ]);
    yield segments.map((segment, at) => [keys[at][1], segment]);
    if (keys.length < SEGMENTS_A_READ) return;
    from = keys[keys.length - 1][1] + 1;
  }
}

/** Puts a segment in its place. Where storage was full for a while, empty ones fill the gap before it. */
export function place(segments: Segment[], index: number, segment: Segment): void {
  while (segments.length < index) segments.push({ start: segment.start, end: segment.start, text: '', confidence: 0 });
  segments[index] = segment;
}

export async function readContent(id: string): Promise<Content> {
  const segments: Segment[] = [];
  for await (const batch of readSegments(id)) for (const [index, segment] of batch) place(segments, index, segment);
  const database = await connect();
  return { segments, audio: await database.getAll('audio', partsOf(id)), peaks: await database.get('peaks', id) };
}

export async function writeChange(change: Change): Promise<unknown> {
  const database = await connect();
  const { id } = change;
  switch (change.kind) {
    case 'create':
      return database.put('entries', change.entry, id);
    case 'segment':
      return database.put('segments', change.segment, [id, change.index]);
    case 'audio':
      return database.put('audio', change.audio, [id, change.index]);
    case 'peaks':
      return database.put('peaks', change.peaks, id);
    case 'update': {
      const { store, done } = database.transaction('entries', 'readwrite');
      const write = store.get(id).then((entry) => entry && store.put({ ...entry, ...change.patch }, id));
      return Promise.all([write, done]);
    }
    case 'delete': {
      const transaction = database.transaction(['entries', 'peaks', 'segments', 'audio'], 'readwrite');
      return Promise.all([
        ...(['entries', 'peaks'] as const).map((store) => transaction.objectStore(store).delete(id)),
        ...(['segments', 'audio'] as const).map((store) => transaction.objectStore(store).delete(partsOf(id))),
        transaction.done,
      ]);
    }
  }
}
