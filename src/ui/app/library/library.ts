import type { Warning } from '../../../errors.ts';
import type { Segment } from '../../../transcript/types.ts';
import { type LineChange, type Lines, NO_LINES, withChanges } from '../../components/transcript/lines.ts';
import { keepJournal } from '../../journal.ts';
import { Observable } from '../../observable.ts';
import { storageProblem } from '../../storage.ts';
import { stuckQueues, WriteQueue } from '../../write-queue.ts';
import { notices } from '../notices.ts';
import { readEntries, readLines, readPiece, readSound, writeChange } from './database.ts';
import { previewOf } from './entries.ts';
import { ReadCache } from './read-cache.ts';
import { type Change, type Entry, NO_SOUND, type Sound } from './types.ts';

/** Larger files play until the page closes, but are not copied into the browser's storage. */
export const MAX_KEPT_AUDIO_BYTES = 500e6;

const newestFirst = (a: Entry, b: Entry): number => b.created - a.created;

/** Past transcripts. Memory is changed first, so the app works on where storage does not. */
class Library extends Observable {
  /** Newest first. */
  entries: Entry[] = [];
  loaded = false;
  readonly ready = this.#load();
  /** By a transcript's id. */
  readonly lines = this.#cache(readLines, NO_LINES);
  /** By an entry's `soundId`. */
  readonly sounds = this.#cache(readSound, NO_SOUND);

  /** One for each text and each sound, so that a file with no room does not hold up its words. */
  readonly #queues = new Map<string, WriteQueue<Change>>();
  /** The highest key of each transcript's lines, removed ones included, since Undo may bring those back. */
  readonly #lastKeys = new Map<string, number>();
  readonly #tabs = new BroadcastChannel('sotto-library-2');

  constructor() {
    super();
    this.#tabs.onmessage = ({ data }: MessageEvent<Change>) => this.ready.then(() => this.#apply(data));
  }

  /** The ids of the transcripts that have a newer version. */
  get replaced(): Set<string | undefined> {
    return new Set(this.entries.map(({ earlier }) => earlier));
  }

  entry(id: string | undefined): Entry | undefined {
    return this.entries.find((entry) => entry.id === id);
  }

  /** A transcript's lines for one use. Unlike `lines`, this keeps nothing in memory, and fails if storage does. */
  async readLines(id: string): Promise<Lines> {
    return this.lines.peek(id) ?? readLines(id);
  }

  /** As `readLines`. */
  async readSound(id: string): Promise<Sound> {
    return this.sounds.peek(id) ?? readSound(id);
  }

  /** A sound, once storage has taken or refused all of it. A file is then the stored copy, if there is one. */
  async settledSound(id: string): Promise<Sound> {
    await this.#queue('sound', id).flush();
    return this.sounds.load(id);
  }

  create(entry: Entry, segments: readonly Segment[] = []): void {
    const { id } = entry;
    this.lines.set(id, NO_LINES);
    if (entry.soundId === id) this.sounds.set(id, NO_SOUND);
    this.#commit({ kind: 'create', id, entry, lines: [...segments.entries()], pieces: [] });
  }

  /** Adds a whole transcript only once it is stored, and fails if it cannot be. */
  async store(entry: Entry, segments: readonly Segment[], pieces: [key: number, piece: Blob][]): Promise<void> {
    const change: Change = { kind: 'create', id: entry.id, entry, lines: [...segments.entries()], pieces };
    await writeChange(change);
    this.#apply(change);
    this.#tabs.postMessage(change);
  }

  /** Changes an entry and some of its lines as one. */
  update(id: string, patch: Partial<Entry>, lines: LineChange[] = []): void {
    this.#commit(this.#update(id, patch, lines));
  }

  /** Adds a line that the model has made final. It shows as final only once a killed tab would keep it. */
  async append(id: string, segment: Segment): Promise<void> {
    const { keys } = await this.lines.load(id);
    const key = Math.floor(Math.max(keys.at(-1) ?? -1, this.#lastKeys.get(id) ?? -1)) + 1;
    const duration = Math.max(segment.end, this.entry(id)?.duration ?? 0);
    const change = this.#update(id, { duration, resumeAt: segment.end }, [[key, segment]]);
    await this.#queue('text', id).add(change);
    this.#apply(change);
  }

  /** Resolves once all the changes to a transcript's text so far are in storage. */
  whenStored(id: string): Promise<void> {
    return this.#queue('text', id).whenEmpty();
  }

  addWarning(id: string, warning: Warning): void {
    const warnings = this.entry(id)?.warnings ?? [];
    if (!warnings.some(({ message }) => message === warning.message))
      this.update(id, { warnings: [...warnings, warning] });
  }

  addAudio(soundId: string, key: number, audio: Blob): void {
    const change: Change = { kind: 'audio', id: soundId, key, audio };
    if (audio.size > MAX_KEPT_AUDIO_BYTES) this.#apply(change);
    else this.#commit(change);
  }

  setPeaks(soundId: string, peaks: Uint8Array): void {
    const change: Change = { kind: 'peaks', id: soundId, peaks };
    if (!this.#hasSound(soundId)) return;
    this.#apply(change);
    // They can be measured again, so a failure loses nothing.
    writeChange(change).catch(() => undefined);
  }

  async delete({ id, soundId }: Entry): Promise<void> {
    const change: Change = { kind: 'delete', id, soundId };
    this.#apply(change);
    this.#queue('text', id).clear();
    if (!this.#hasSound(soundId)) this.#queue('sound', soundId).clear();
    await this.#queue('text', id).add(change);
    stuckQueues.retry();
  }

  async #load(): Promise<void> {
    const stored = await readEntries().catch((thrown: unknown) => this.#warn(thrown));
    this.entries = (stored ?? []).sort(newestFirst);
    if (stored)
      await keepJournal(
        'library',
        () => this.#pendingText(),
        (changes) => this.#replay(changes),
      );
    this.loaded = true;
    this.notify();
  }

  #pendingText(): Change[] {
    return [...this.#queues.values()].flatMap(({ pending }) => pending.filter(({ kind }) => kind !== 'audio'));
  }

  async #replay(changes: Change[]): Promise<void> {
    // Lines that were read later would lack the changes that are still waiting to be written.
    await Promise.all(changes.map(({ id }) => this.lines.load(id)));
    for (const change of changes) this.#commit(change);
  }

  #cache<Value>(read: (id: string) => Promise<Value>, empty: Value): ReadCache<Value> {
    const readOrWarn = (id: string): Promise<Value> => read(id).catch((thrown: unknown) => this.#warn(thrown) ?? empty);
    return new ReadCache(readOrWarn, () => this.notify());
  }

  #hasSound(soundId: string): boolean {
    return this.entries.some((entry) => entry.soundId === soundId);
  }

  #update(id: string, patch: Partial<Entry>, lines: LineChange[]): Change {
    const before = lines.length > 0 && this.lines.peek(id);
    const preview = before && { preview: previewOf(withChanges(before, lines).segments) };
    return { kind: 'update', id, patch: { ...patch, ...preview }, lines };
  }

  #commit(change: Change): void {
    this.#apply(change);
    void this.#queue(change.kind === 'audio' ? 'sound' : 'text', change.id).add(change);
  }

  #queue(part: 'text' | 'sound', id: string): WriteQueue<Change> {
    const queue =
      this.#queues.get(`${part} ${id}`) ??
      new WriteQueue(
        (change: Change) => this.#write(change),
        (thrown) => this.#warn(thrown),
      );
    this.#queues.set(`${part} ${id}`, queue);
    return queue;
  }

  async #write(change: Change): Promise<void> {
    await writeChange(change);
    if (change.kind !== 'audio' || !(change.audio instanceof File)) return this.#tabs.postMessage(change);
    // A picked file only points to the original, which the user may now move or delete.
    const stored = { ...change, audio: (await readPiece(change.id, change.key)) ?? change.audio };
    this.#apply(stored);
    this.#tabs.postMessage(stored);
  }

  #apply(change: Change): void {
    const { id } = change;
    const others = (): Entry[] => this.entries.filter((entry) => entry.id !== id);
    if (change.kind === 'create') {
      this.entries = [change.entry, ...others()].sort(newestFirst);
      if (change.pieces.length) this.sounds.forget(change.entry.soundId);
    } else if (change.kind === 'update') {
      this.entries = this.entries.map((entry) => (entry.id === id ? { ...entry, ...change.patch } : entry));
    } else if (change.kind === 'audio') {
      this.sounds.change(id, ({ pieces }) => ({ pieces: new Map(pieces).set(change.key, change.audio) }));
    } else if (change.kind === 'peaks') {
      this.sounds.change(id, (sound) => ({ ...sound, peaks: change.peaks }));
    } else {
      this.entries = others();
      this.lines.forget(id);
      if (!this.#hasSound(change.soundId)) this.sounds.forget(change.soundId);
    }
    if ('lines' in change && change.lines.length) {
      const lastKey = change.lines.reduce((most, [key]) => Math.max(most, key), this.#lastKeys.get(id) ?? -1);
      this.#lastKeys.set(id, lastKey);
      this.lines.change(id, (lines) => withChanges(lines, change.lines));
    }
    this.notify();
  }

  #warn(thrown: unknown): undefined {
    notices.warnOnce(storageProblem(thrown, 'your transcripts and their sound'), 'storage');
  }
}

export const library = new Library();
