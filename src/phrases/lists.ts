import type { ChineseConverter } from '../languages/chinese/convert.ts';
import { fold, foldingChinese } from './fold.ts';
import { PhraseList } from './list.ts';
import { type Block, type BlockIndex, blockTexts, indexBlock } from './lookup/block.ts';
import { keyOf, loadIndexes, saveIndexes } from './lookup/store.ts';
import { Pronouncer, Run } from './sounds/pronouncer.ts';

const LISTS_KEPT = 3;
/** A list of fewer characters is indexed about as quickly as storage is opened. */
const SHORTEST_STORED = 100_000;

/** Whether a list may have to match across the Chinese scripts, in a job of this `language` or of one not yet known. */
export const needsChineseTable = (packed: string, language = 'zh'): boolean =>
  /^(?:zh|yue)\b/.test(language) && /[^\0-\u2e7f]/.test(packed) && /\p{sc=Han}/u.test(packed);

/** Keeps the latest few lists. A new list takes what it can from them and from storage, and indexes only the rest. */
export class PhraseLists {
  /** Settles when the last list has been stored, or could not be. */
  saving: Promise<void> = Promise.resolve();
  #recent: PhraseList[] = [];
  readonly #plain = new Pronouncer(fold);
  #chinese?: Pronouncer;
  /** Under which key each index is stored. */
  readonly #keys = new WeakMap<BlockIndex, string>();

  /** `simplify` is for a list that `needsChineseTable`. `checkpoint` is awaited between the blocks of a long list. */
  async get(
    packed: string,
    simplify?: ChineseConverter,
    checkpoint?: () => Promise<void>,
  ): Promise<PhraseList | undefined> {
    if (packed === '') return undefined;
    if (simplify) this.#chinese ??= new Pronouncer(foldingChinese(simplify));
    const pronouncer = (simplify && this.#chinese) || this.#plain;
    const alike = this.#recent.filter((known) => known.pronouncer === pronouncer);
    const fresh = new Map<string, BlockIndex>();
    const list =
      alike.find((known) => known.packed === packed) ??
      new PhraseList(packed, await this.#blocksOf(packed, alike, pronouncer, fresh, checkpoint), pronouncer);
    this.#recent = [list, ...this.#recent.filter((known) => known !== list)].slice(0, LISTS_KEPT);
    if (fresh.size > 0) {
      const kept = this.#recent.flatMap(({ blocks }) => blocks).flatMap(({ index }) => this.#keys.get(index) ?? []);
      this.saving = this.saving.then(() => saveIndexes(fresh, new Set(kept)));
    }
    return list;
  }

  /** Adds to `fresh` the indexes that ought to be stored. */
  async #blocksOf(
    packed: string,
    alike: readonly PhraseList[],
    pronouncer: Pronouncer,
    fresh: Map<string, BlockIndex>,
    checkpoint?: () => Promise<void>,
  ): Promise<Block[]> {
    const texts = blockTexts(packed);
    const indexes = new Map(alike.flatMap(({ blocks }) => blocks).map(({ text, index }) => [text, index]));
    const missing = texts.filter((text) => !indexes.has(text));
    const keys: string[] = [];
    for (const text of packed.length < SHORTEST_STORED ? [] : missing) {
      keys.push(await keyOf(text, pronouncer === this.#chinese));
    }
    const stored = keys.length > 0 ? await loadIndexes(keys) : [];
    const workingSpace = new Run();
    for (const [at, text] of missing.entries()) {
      const index = stored[at] ?? indexBlock(text, pronouncer, workingSpace);
      indexes.set(text, index);
      if (keys[at]) this.#keys.set(index, keys[at]);
      if (keys[at] && !stored[at]) fresh.set(keys[at], index);
      await checkpoint?.();
    }
    return texts.map((text) => ({ text, index: indexes.get(text) as BlockIndex }));
  }
}
