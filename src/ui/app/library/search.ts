import { joinTexts } from '../../../transcript/join.ts';
import { NO_LINES } from '../../components/transcript/lines.ts';
import { Observable } from '../../observable.ts';
import { searchPattern } from '../../wording.ts';
import { library } from './library.ts';
import type { Entry } from './types.ts';

/** Reading one transcript at a time would spend most of the search waiting for storage. */
const READ_AT_ONCE = 50;

async function holds({ id, title }: Entry, pattern: RegExp): Promise<boolean> {
  if (title.search(pattern) >= 0) return true;
  const { segments } = await library.readLines(id).catch(() => NO_LINES);
  return joinTexts(segments.map(({ text }) => text)).search(pattern) >= 0;
}

/** A search of the whole library, which gives its results as they come and follows every change. */
export class LibrarySearch extends Observable {
  #pattern: RegExp | undefined;
  /** By id, the entry as it was when it was searched. Any change to a transcript makes a new one. */
  #results = new Map<string, { entry: Entry; found: boolean }>();
  #running = false;

  constructor() {
    super();
    library.subscribe(() => this.#run());
  }

  get isActive(): boolean {
    return this.#pattern !== undefined;
  }

  /** How many transcripts have not been searched yet. */
  get remaining(): number {
    return library.entries.filter(({ id }) => !this.#results.has(id)).length;
  }

  shows({ id }: Entry): boolean {
    return !this.isActive || this.#results.get(id)?.found === true;
  }

  setQuery(query: string): void {
    this.#pattern = searchPattern(query.trim());
    this.#results = new Map();
    this.notify();
    void this.#run();
  }

  async #run(): Promise<void> {
    if (this.#running) return;
    this.#running = true;
    for (let pattern = this.#pattern; pattern; pattern = this.#pattern) {
      const results = this.#results;
      const batch = library.entries.filter((entry) => results.get(entry.id)?.entry !== entry).slice(0, READ_AT_ONCE);
      if (batch.length === 0) break;
      const found = await Promise.all(batch.map((entry) => holds(entry, pattern)));
      for (const [at, entry] of batch.entries()) results.set(entry.id, { entry, found: found[at] });
      this.notify();
    }
    this.#running = false;
  }
}
