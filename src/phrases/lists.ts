import type { ChineseConverter } from '../languages/chinese/convert.ts';
import { hasUnspacedScript } from '../transcript/join.ts';
import { byKey, PhraseIndex } from './boost/phrase-index.ts';
import { hasRareTokens, type TokenPath, tokenPaths } from './boost/rare-tokens.ts';
import { blindBonus, crowdingOf, type Entry, entriesOf } from './entries.ts';
import { type Fold, fold, foldingChinese } from './fold.ts';
import { KeyTable } from './retrieval/key-table.ts';

const LISTS_KEPT = 3;
/** Strings are compared this many units at a time, which the engine does far faster than a loop. */
const STRIDE = 1024;
/** What the sketcher can spell. Digits, symbols and other scripts are left to the trie. */
const SPOTTABLE = /^[a-z' ]+$/;
/** In nats: how much of a phrase's bonus in a long list is withheld, unless retrieval spots the phrase. */
const LEFT_TO_SPOTS = 1.5;

export const isSpottable = ({ key }: Entry): boolean => SPOTTABLE.test(key);

/** The greatest `length` up to `most` for which `same(0, length)` holds. */
function sharedLength(most: number, same: (from: number, to: number) => boolean): number {
  let length = 0;
  for (const step of [STRIDE, 1]) while (length + step <= most && same(length, length + step)) length += step;
  return length;
}

const linesOf = (text: string): string[] => text.split('\n').filter(Boolean);

/** The lines that only `before` has, and those that only `after` has. */
function changedLines(before: string, after: string): { removed: string[]; added: string[] } {
  const shorter = Math.min(before.length, after.length);
  const front = sharedLength(shorter, (from, to) => before.slice(from, to) === after.slice(from, to));
  const start = front > 0 ? before.lastIndexOf('\n', front - 1) + 1 : 0;
  const fromEnd = (text: string, from: number, to: number): string => text.slice(text.length - to, text.length - from);
  const back = sharedLength(shorter - start, (from, to) => fromEnd(before, from, to) === fromEnd(after, from, to));
  const lineEnd = before.indexOf('\n', before.length - back);
  const kept = lineEnd < 0 ? 0 : before.length - lineEnd;

  const counts = new Map<string, number>();
  for (const line of linesOf(before.slice(start, before.length - kept))) counts.set(line, (counts.get(line) ?? 0) + 1);
  const added = linesOf(after.slice(start, after.length - kept)).filter((line) => {
    const count = counts.get(line);
    if (count) counts.set(line, count - 1);
    return !count;
  });
  return { removed: [...counts].flatMap(([line, count]) => Array<string>(count).fill(line)), added };
}

type Edit = ReturnType<typeof changedLines>;

/** A user's list, parsed and indexed. */
export class PhraseList {
  /** As `packPhrases` wrote it. */
  packed = '';
  /** The number of phrases. */
  size = 0;
  /** Every entry, with the bonus that it earns when nothing is known of the audio. */
  index = new PhraseIndex([], () => 0);
  readonly table = new KeyTable();
  #entries: Entry[] = [];
  #besideSpots?: PhraseIndex;
  #paths?: TokenPath;
  readonly foldsChinese: boolean;
  readonly #fold: Fold;

  /** With `simplify`, its phrases match in both of the Chinese scripts. */
  constructor(simplify?: ChineseConverter) {
    this.foldsChinese = simplify !== undefined;
    this.#fold = simplify ? foldingChinese(simplify) : fold;
  }

  /** The paths of the phrases that have rare tokens. The tokenizer is asked for only if there are any. */
  async rarePaths(encoder: () => Promise<(text: string) => number[]>): Promise<TokenPath> {
    if (this.#paths) return this.#paths;
    const rare = this.#entries.filter(({ key }) => !SPOTTABLE.test(key) && hasRareTokens(key));
    const encode = rare.length > 0 ? await encoder() : () => [];
    this.#paths = tokenPaths(
      rare,
      (entry) => blindBonus(entry, this.size),
      (spelling) => encode(hasUnspacedScript(spelling) ? spelling : ` ${spelling}`),
    );
    return this.#paths;
  }

  /**
   * The index to use together with retrieval. In a long list its bonuses are lower, since those at spots cause fewer
   * errors and take fewer rows.
   */
  get indexBesideSpots(): PhraseIndex {
    const cut = LEFT_TO_SPOTS * Math.min(1, crowdingOf(this.size));
    const cutFor = (entry: Entry): number => (entry.boost <= 1 && isSpottable(entry) ? cut * entry.fit : 0);
    this.#besideSpots ??= this.reweighed((entry) => Math.max(0, blindBonus(entry, this.size) - cutFor(entry)));
    return this.#besideSpots;
  }

  /** The same entries with other bonuses. */
  reweighed(bonusOf: (entry: Entry) => number): PhraseIndex {
    return new PhraseIndex(this.#entries, bonusOf, this.#fold);
  }

  /** Only the changed lines are parsed, and only their keys will be encoded. */
  apply(packed: string, { removed, added }: Edit): void {
    const gone = removed.flatMap((line) => this.#count(line, -1)).flatMap((like) => this.#markRemoved(like));
    this.table.remove(gone);
    const fresh = added.flatMap((line) => this.#count(line, 1));
    for (const entry of fresh) if (isSpottable(entry)) this.table.expect(entry);
    // This sort is quick, since all but the new entries are in order already.
    this.#entries = this.#entries
      .filter(({ isRemoved }) => !isRemoved)
      .concat(fresh)
      .sort(byKey);
    this.packed = packed;
    this.#besideSpots = undefined;
    this.#paths = undefined;
    this.index = this.reweighed((entry) => blindBonus(entry, this.size));
  }

  #count(line: string, step: number): Entry[] {
    const entries = entriesOf(line, this.#fold);
    if (entries.length > 0) this.size += step;
    return entries;
  }

  #markRemoved(like: Entry): Entry[] {
    const entry = this.index
      .entriesFor(like.key)
      .find((own) => !own.isRemoved && byKey(own, like) === 0 && own.spelling === like.spelling);
    if (!entry) return [];
    entry.isRemoved = true;
    return [entry];
  }
}

/** Whether a list may have to match across the Chinese scripts, in a job of this `language` or of one not yet known. */
export const needsChineseTable = (packed: string, language = 'zh'): boolean =>
  /^(?:zh|yue)\b/.test(language) && /\p{sc=Han}/u.test(packed);

/** Caches the latest few lists. A new list that mostly matches a cached one is applied to it as an edit. */
export class PhraseLists {
  #recent: PhraseList[] = [];

  /** `simplify` is for a list that `needsChineseTable`. */
  get(packed: string, simplify?: ChineseConverter): PhraseList | undefined {
    if (packed === '') return undefined;
    const alike = this.#recent.filter(({ foldsChinese }) => foldsChinese === (simplify !== undefined));
    const list = alike.find((known) => known.packed === packed) ?? this.#prepare(packed, alike, simplify);
    this.#recent = [list, ...this.#recent.filter((known) => known !== list)].slice(0, LISTS_KEPT);
    return list;
  }

  #prepare(packed: string, alike: readonly PhraseList[], simplify?: ChineseConverter): PhraseList {
    for (const list of alike) {
      const edit = changedLines(list.packed, packed);
      if (edit.removed.length > list.size / 2) continue;
      list.apply(packed, edit);
      return list;
    }
    const list = new PhraseList(simplify);
    list.apply(packed, { removed: [], added: linesOf(packed) });
    return list;
  }
}
