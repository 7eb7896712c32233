import type { Warning } from '../../errors.ts';
import { joinTexts } from '../../transcript/join.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import { Observable } from '../observable.ts';
import { storageProblem } from '../storage.ts';
import {
  type Change,
  type Content,
  type Entry,
  place,
  readContent,
  readEntries,
  readSegments,
  writeChange,
} from './library-database.ts';
import { notices } from './notices.ts';

/** Larger files play until the page closes, but are not copied into the browser's storage. */
export const MAX_KEPT_AUDIO_BYTES = 500e6;
const PREVIEW_SEGMENTS = 3;
const PREVIEW_CHARACTERS = 140;

function changed(content: Content, change: Change): Content {
  if (change.kind === 'peaks') return { ...content, peaks: change.peaks };
  if (change.kind === 'audio') return { ...content, audio: content.audio.toSpliced(change.index, 1, change.audio) };
  if (change.kind !== 'segment') return content;
  const segments = [...content.segments];
  place(segments, change.index, change.segment);
  return { ...content, segments };
}

/** Past transcripts. Memory is changed first, so the app works on where storage does not. */
class Library extends Observable {
  /** Newest first. */
  entries: Entry[] = [];
  loaded = false;
  /** Whether something exists in memory only, and a reload would lose it. */
  unsaved = false;
  readonly ready = this.#load();

  readonly #contents = new Map<string, Content>();
  /** Changes heard while a transcript is being read. */
  readonly #opening = new Map<string, Change[]>();
  readonly #tabs = new BroadcastChannel('sotto-library-1');

  constructor() {
    super();
    this.#tabs.onmessage = ({ data }: MessageEvent<Change>) => this.ready.then(() => this.#apply(data));
  }

  entry(id: string): Entry | undefined {
    return this.entries.find((entry) => entry.id === id);
  }

  /** A transcript's text and sound. The first call starts reading them, and gives nothing. */
  content(id: string): Content | undefined {
    if (!this.#contents.has(id) && !this.#opening.has(id)) void this.#open(id);
    return this.#contents.get(id);
  }

  create(id: string, title: string): void {
    this.#contents.set(id, { segments: [], audio: [] });
    const entry = { id, title, created: Date.now(), duration: 0, language: 'und', preview: '', warnings: [] };
    this.#commit({ kind: 'create', id, entry });
  }

  update(id: string, patch: Partial<Entry>): void {
    this.#commit({ kind: 'update', id, patch });
  }

  append(id: string, segment: Segment): void {
    this.setSegment(id, this.#contents.get(id)?.segments.length ?? 0, segment);
    this.update(id, { duration: segment.end });
  }

  /** For speech that cannot be heard again: it is shown as final only once a killed tab would keep it. */
  async appendOnceSaved(id: string, segment: Segment): Promise<void> {
    const index = this.#contents.get(id)?.segments.length ?? 0;
    // A failure is met again, and reported, by `append`.
    await writeChange({ kind: 'segment', id, index, segment }).catch(() => undefined);
    this.append(id, segment);
  }

  setSegment(id: string, index: number, segment: Segment): void {
    this.#commit({ kind: 'segment', id, index, segment });
    if (index >= PREVIEW_SEGMENTS) return;
    const texts = this.#contents
      .get(id)
      ?.segments.slice(0, PREVIEW_SEGMENTS)
      .map(({ text }) => text);
    this.update(id, { preview: joinTexts(texts ?? []).slice(0, PREVIEW_CHARACTERS) });
  }

  addWarning(id: string, warning: Warning): void {
    this.update(id, { warnings: [...(this.entry(id)?.warnings ?? []), warning] });
  }

  finish(id: string, { duration, language, warnings, stats }: Transcript): void {
    this.update(id, { duration, language, warnings, stats });
  }

  addAudio(id: string, audio: Blob): void {
    const change: Change = { kind: 'audio', id, index: this.#contents.get(id)?.audio.length ?? 0, audio };
    if (audio.size > MAX_KEPT_AUDIO_BYTES) this.#apply(change);
    else this.#commit(change);
  }

  setPeaks(id: string, peaks: Uint8Array): void {
    if (this.entry(id)) this.#commit({ kind: 'peaks', id, peaks });
  }

  delete(id: string): void {
    this.#commit({ kind: 'delete', id });
  }

  /** Whether a transcript's title or text holds a pattern. */
  async holds({ id, title }: Entry, pattern: RegExp): Promise<boolean> {
    const found = (texts: string[]): boolean => joinTexts(texts).search(pattern) >= 0;
    const open = this.#contents.get(id);
    if (found([title])) return true;
    if (open) return found(open.segments.map(({ text }) => text));
    try {
      for await (const batch of readSegments(id)) if (found(batch.map(([, { text }]) => text))) return true;
    } catch (thrown) {
      this.#warn(thrown);
    }
    return false;
  }

  async #load(): Promise<void> {
    const stored = await readEntries().catch((thrown: unknown) => this.#warn(thrown));
    this.entries = (stored ?? []).sort((a, b) => b.created - a.created);
    this.loaded = true;
    this.notify();
  }

  async #open(id: string): Promise<void> {
    const meanwhile: Change[] = [];
    this.#opening.set(id, meanwhile);
    const stored = await readContent(id).catch((thrown: unknown) => this.#warn(thrown));
    this.#contents.set(id, meanwhile.reduce(changed, stored ?? { segments: [], audio: [] }));
    this.#opening.delete(id);
    this.notify();
  }

  #commit(change: Change): void {
    this.#apply(change);
    writeChange(change).then(
      () => this.#tabs.postMessage(change),
      (thrown: unknown) => {
        this.unsaved = true;
        this.#warn(thrown, change.kind === 'audio' ? 'the sound of your recordings' : undefined);
      },
    );
  }

  #apply(change: Change): void {
    const { id } = change;
    const content = this.#contents.get(id);
    this.#opening.get(id)?.push(change);
    if (change.kind === 'create') {
      this.entries = [change.entry, ...this.entries.filter((entry) => entry.id !== id)];
    } else if (change.kind === 'update') {
      this.entries = this.entries.map((entry) => (entry.id === id ? { ...entry, ...change.patch } : entry));
    } else if (change.kind === 'delete') {
      this.entries = this.entries.filter((entry) => entry.id !== id);
      this.#contents.delete(id);
    } else if (content) {
      this.#contents.set(id, changed(content, change));
    }
    this.notify();
  }

  #warn(thrown: unknown, what = 'your transcripts'): undefined {
    notices.warnOnce(storageProblem(thrown, what));
  }
}

export const library = new Library();

export function newId(): string {
  return Date.now().toString(36) + Math.random().toString(36).slice(2, 8);
}
