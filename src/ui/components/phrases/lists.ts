import { SottoError } from '../../../errors.ts';
import { MAX_PHRASES, type Phrase } from '../../../phrases/types.ts';
import { nextTask } from '../../../platform/next-task.ts';
import { keepJournal } from '../../journal.ts';
import { ENGLISH } from '../../labels/english.ts';
import { Observable } from '../../observable.ts';
import { storageProblem } from '../../storage.ts';
import { count } from '../../wording.ts';
import { stuckQueues, WriteQueue } from '../../write-queue.ts';
import { type ListChange, readLists, writeChange } from './database.ts';
import { type Comparison, inBatches, type ListInfo, type PhraseChange, PhraseList } from './list.ts';

/** Always there, and under the same id in every tab. */
export const FIRST_LIST: ListInfo = { id: 'first', name: ENGLISH.firstList, enabled: true, created: 0 };
/** The list that a page gives its element. It is never stored. */
export const PAGE_LIST: ListInfo = { id: 'page', name: ENGLISH.pageList, enabled: true, created: 0 };

/** The user's named lists, saved in the browser and kept in step across tabs. */
export class PhraseLists extends Observable {
  static #shared: PhraseLists | undefined;

  lists = [new PhraseList(FIRST_LIST)];
  /** Why the lists are not being saved. */
  problem: string | undefined;
  readonly ready = this.#load();
  readonly #tabs = new BroadcastChannel('sotto-phrases-1');
  /** By a list's id, so that deleting a list need not wait for room to store its phrases. */
  readonly #queues = new Map<string, WriteQueue<ListChange>>();

  private constructor() {
    super();
    this.#tabs.onmessage = async ({ data }: MessageEvent<ListChange>) => {
      await this.ready;
      this.#apply(data);
      this.notify();
    };
  }

  static get shared(): PhraseLists {
    PhraseLists.#shared ??= new PhraseLists();
    return PhraseLists.#shared;
  }

  create(name: string, enabled = true): Promise<PhraseList> {
    const created = Date.now();
    const info = { id: `${created}-${Math.random().toString(36).slice(2)}`, name, enabled, created };
    return this.ensure(info);
  }

  /** The list with some id, which is made if there is none. */
  async ensure(info: ListInfo): Promise<PhraseList> {
    await this.#commit({ info, patch: {} });
    return this.#listFor(info);
  }

  async update(list: PhraseList, patch: Partial<ListInfo>): Promise<void> {
    if (list.info.id === PAGE_LIST.id) list.info = { ...list.info, ...patch };
    await this.#commit({ info: list.info, patch });
  }

  delete(list: PhraseList): Promise<void> {
    return this.#commit({ info: list.info, deleted: true });
  }

  change(list: PhraseList, change: PhraseChange): Promise<void> {
    if (list.info.id === PAGE_LIST.id) list.apply(change);
    return this.#commit({ info: list.info, change });
  }

  /** Adds phrases. One that is listed already can gain settings, but keeps those that it has. */
  async add(list: PhraseList, phrases: readonly Phrase[]): Promise<Comparison> {
    const comparison = list.compare(phrases);
    if (list.phrases.length + comparison.missing.length > MAX_PHRASES) {
      const limit = count(MAX_PHRASES, 'phrase');
      throw new SottoError('phrases-too-many', `A list can hold ${limit}, so none were added. Remove some first.`);
    }
    await this.put(list, comparison.completed.concat(comparison.missing));
    return comparison;
  }

  /** Adds phrases, in place of any with the same text. */
  async put(list: PhraseList, phrases: readonly Phrase[]): Promise<void> {
    for (const change of inBatches(phrases)) {
      await this.change(list, change);
      await nextTask();
    }
  }

  async #load(): Promise<void> {
    try {
      const stored = await readLists();
      if (stored.length) this.lists = stored;
      const pending = (): ListChange[] => [...this.#queues.values()].flatMap((queue) => queue.pending);
      await keepJournal('phrases', pending, async (changes) => {
        for (const change of changes) void this.#make(change);
      });
    } catch (thrown) {
      this.#report(thrown);
    }
    this.notify();
  }

  async #commit(entry: ListChange): Promise<void> {
    await this.ready;
    if (entry.info.id === PAGE_LIST.id) return this.notify();
    await this.#make(entry);
  }

  async #make(entry: ListChange): Promise<void> {
    this.#apply(entry);
    this.notify();
    const { id } = entry.info;
    const queue =
      this.#queues.get(id) ??
      new WriteQueue(
        (change: ListChange) => this.#write(change),
        (thrown) => this.#report(thrown),
      );
    this.#queues.set(id, queue);
    if ('deleted' in entry) queue.clear();
    await queue.add(entry);
    if ('deleted' in entry) stuckQueues.retry();
  }

  async #write(entry: ListChange): Promise<void> {
    await writeChange(entry);
    this.#tabs.postMessage(entry);
    if (!this.problem) return;
    // A list that is still stuck reports it again at its next try.
    this.problem = undefined;
    this.notify();
  }

  #report(thrown: unknown): void {
    this.problem = storageProblem(thrown, 'your phrase lists');
    this.notify();
  }

  #apply(entry: ListChange): void {
    const list = this.#listFor(entry.info);
    if ('change' in entry) list.apply(entry.change);
    else if ('patch' in entry) list.info = { ...list.info, ...entry.patch };
    else this.lists = this.lists.filter((other) => other !== list);
    if (this.lists.length === 0) this.lists = [new PhraseList(FIRST_LIST)];
  }

  #listFor(info: ListInfo): PhraseList {
    const known = this.lists.find((list) => list.info.id === info.id);
    if (known) return known;
    const list = new PhraseList(info);
    this.lists = [...this.lists, list].sort((a, b) => a.info.created - b.info.created);
    return list;
  }
}

const NONE: readonly Phrase[] = [];

/** Makes a function that joins lists, by default the enabled ones, and gives the same array for as long as they are unchanged. */
export function phraseJoiner(): (lists: readonly PhraseList[], ids?: readonly string[]) => readonly Phrase[] {
  let [parts, joined] = [[] as (readonly Phrase[])[], NONE];
  return (lists, ids) => {
    const now = lists
      .filter((list) => (ids?.includes(list.info.id) ?? list.info.enabled) && list.phrases.length)
      .map((list) => list.phrases);
    if (now.length !== parts.length || now.some((part, index) => part !== parts[index])) {
      [parts, joined] = [now, now.length === 1 ? now[0] : NONE.concat(...now)];
    }
    return joined;
  };
}
