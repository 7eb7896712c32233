// What an unfinished download keeps in storage, so that it can go on in a later visit. The checkpoint itself is never
// stored: each entry has the rounded weights of a stretch of it, and a bookmark.
import { concatBytes } from '@noble/hashes/utils.js';
import { parseJsonObject } from '../convert/folder.ts';
import type { RoundingStep } from '../convert/round.ts';
import { sha256Of } from '../pack/sha256.ts';
import type { PackStore } from '../pack/storage.ts';
import type { Bookmark, RemoteFile } from './remote-file.ts';

const VERSION = 1;
/** An entry is written after this much of the download, and so at most this much is fetched twice. */
const ENTRY_SPAN = 2 ** 24;

/** The journal's first piece. `plan` changes with anything that changes the meaning of its entries. */
interface Head {
  version: typeof VERSION;
  commit: string;
  plan?: string;
}

/** An entry has the outputs of the steps before `until`. `bookmark` is in the file of the step that comes next. */
interface EntryNote {
  until: number;
  sha256: string;
  bookmark?: Bookmark;
}

const fileOf = (step: RoundingStep | undefined) => step?.slice.file as RemoteFile | undefined;

const outputsOf = (steps: readonly RoundingStep[]): Uint8Array[] =>
  steps.flatMap(({ outputs }) =>
    outputs.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength)),
  );

export class Journal {
  readonly #store: PackStore;
  #entries = 0;
  #stepsKept = 0;

  constructor(store: PackStore) {
    this.#store = store;
  }

  /** The commit that an unfinished download was on. */
  async commit(): Promise<string | undefined> {
    return (await this.#head())?.commit;
  }

  /** Keeps the entries only if they are of this commit and plan. */
  async begin(commit: string, plan?: string): Promise<void> {
    const [head, old] = [{ version: VERSION, commit, plan }, await this.#head()];
    if (old?.commit === commit && old.plan === plan) return;
    await this.#store.dropPieces();
    await this.#store.writePiece('head', new TextEncoder().encode(JSON.stringify(head)));
  }

  /** Fills in the outputs of the steps that were done before, up to any entry that is damaged. Returns their count. */
  async restore(steps: readonly RoundingStep[]): Promise<number> {
    for (; ; this.#entries++) {
      const piece = await this.#store.readPiece(String(this.#entries));
      const note = piece?.note as EntryNote | undefined;
      if (!piece || note?.sha256 !== (await sha256Of(piece.bytes))) return this.#stepsKept;
      try {
        if (note.bookmark) await fileOf(steps[note.until])?.resume(note.bookmark);
      } catch {
        return this.#stepsKept;
      }
      let offset = 0;
      for (const output of outputsOf(steps.slice(this.#stepsKept, note.until))) {
        output.set(piece.bytes.subarray(offset, offset + output.length));
        offset += output.length;
      }
      this.#stepsKept = note.until;
    }
  }

  /** To be called after each step, with how many are done. */
  async note(steps: readonly RoundingStep[], until: number): Promise<void> {
    const [first, last, next] = [steps[this.#stepsKept], steps[until - 1], steps[until]];
    if (fileOf(next) === fileOf(first) && last.slice.end - first.slice.start < ENTRY_SPAN) return;
    const bytes = concatBytes(...outputsOf(steps.slice(this.#stepsKept, until)));
    const note: EntryNote = { until, sha256: await sha256Of(bytes), bookmark: await fileOf(next)?.bookmark() };
    await this.#store.writePiece(String(this.#entries++), bytes, note);
    this.#stepsKept = until;
  }

  async #head(): Promise<Head | undefined> {
    const piece = await this.#store.readPiece('head');
    const head = piece && parseJsonObject(piece.bytes);
    return head?.version === VERSION ? (head as unknown as Head) : undefined;
  }
}
