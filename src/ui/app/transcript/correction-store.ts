import { tidy } from '../../../phrases/parse/entry.ts';
import type { Correction } from '../../components/transcript/line-editor.ts';
import { lineUnder, NO_LINES } from '../../components/transcript/lines.ts';
import { LocalRecord } from '../../storage.ts';
import { holdLock } from '../jobs/work-locks.ts';
import { newId } from '../library/entries.ts';
import { library } from '../library/library.ts';
import { notices } from '../notices.ts';

/**
 * Other tabs learn of a freed lock sooner than of a change in localStorage, and would take up a correction that has
 * ended. So its lock outlasts its record by this long.
 */
const SPREAD_MS = 10_000;

const prefixOf = (id: string): string => `sotto-correction:${id}:`;

const recordsOf = (id: string): LocalRecord<Correction>[] => LocalRecord.under(prefixOf(id));

/** Removes a record, and resolves when its lock may be freed. */
function retire(record: LocalRecord<Correction>): Promise<void> {
  record.remove();
  return new Promise((resolve) => setTimeout(resolve, SPREAD_MS));
}

export function forgetCorrections(id: string): void {
  for (const record of recordsOf(id)) record.remove();
}

/**
 * Keeps the correction that is being typed in localStorage, which is written at once, so that it outlives the tab.
 * The tab holds a lock on it meanwhile. Whichever tab has the transcript open when that lock is free takes it up.
 */
export class CorrectionStore {
  readonly #id: string;
  readonly #resume: (correction: Correction) => boolean;
  readonly #closed = new AbortController();
  #own: { record: LocalRecord<Correction>; release(): void } | undefined;

  /** `resume` opens the editor on a correction, and returns false if it cannot just now. */
  constructor(id: string, resume: (correction: Correction) => boolean) {
    this.#id = id;
    this.#resume = resume;
  }

  /** Stores what is being typed, or forgets it once the editor has closed. */
  keep(correction: Correction | undefined): void {
    if (correction) {
      const key = prefixOf(this.#id) + newId();
      this.#own ??= { record: new LocalRecord(key), release: holdLock(key) };
      const problem = this.#own.record.write(correction, 'a correction that you are typing');
      if (problem) notices.warnOnce(problem);
      return;
    }
    if (this.#own) void retire(this.#own.record).then(this.#own.release);
    this.#own = undefined;
    this.resumeAbandoned();
  }

  /** For a correction that has just gone to the library: it stays here until that has stored it. */
  handOver(): void {
    const own = this.#own;
    this.#own = undefined;
    if (own)
      void library
        .whenStored(this.#id)
        .then(() => retire(own.record))
        .then(own.release);
  }

  resumeAbandoned(): void {
    for (const record of recordsOf(this.#id)) {
      // The wait ends with an error when the transcript is closed.
      navigator.locks
        ?.request(record.key, { signal: this.#closed.signal }, () => this.#takeUp(record))
        .catch(() => undefined);
    }
  }

  async #takeUp(record: LocalRecord<Correction>): Promise<void> {
    const { key, base, text } = record.read();
    if (key === undefined || !base || text === undefined) return;
    const isStored = (lineUnder(library.lines.peek(this.#id) ?? NO_LINES, key)?.text ?? '') === tidy(text);
    if (!isStored) {
      if (!this.#resume({ key, base, text })) return;
      this.keep({ key, base, text });
    }
    await retire(record);
  }

  /** What is being typed stays stored, for the next time that the transcript is open. */
  close(): void {
    this.#closed.abort();
    this.#own?.release();
  }
}
