import { hasUnspacedScript } from '../../transcript/join.ts';
import type { Entry } from '../entries.ts';
import { fold } from '../fold.ts';
import type { Cursor, PhraseIndex } from './phrase-index.ts';

/** Where a hypothesis stands with the user's phrases. Bonuses are in nats, like log-probabilities. */
export interface Bias {
  /** For phrases said in full. */
  readonly earned: number;
  /** For the phrase under way, so far. It is taken back if the phrase is left unfinished. */
  readonly pending: number;
  /** The most that finishing the phrase under way could earn. */
  readonly potential: number;
  /** How many units of text it has read. */
  readonly length: number;
  /** `potential`, for only those phrases that were under way at that `length`. */
  potentialFrom(length: number): number;
  after(token: number): Bias;
}

/** A token's whole characters, given the bytes left over from the token before. */
export interface TokenSpeller {
  piece(token: number, carry: readonly number[]): { text: string; carry: readonly number[] };
}

/** A phrase with a bonus of its own, near the place where it was spotted: `at` characters into the text. */
export interface PlacedPhrase {
  index: PhraseIndex;
  at?: number;
}

/** Byte-pair merges are made in order of frequency, so a token's id tells roughly how rare it is. */
export const rarityOf = (token: number): number => (Math.log(token + 256) - 4) / 5;
/** About three tokens' worth. Whisper gives a phrase any commoner a fair chance by itself. */
export const RARE = 2.5;
const RARITIES_KEPT = 6;

/** Whisper's text and the sketch's drift apart as they go, as where one has digits and the other words. */
const isNear = (read: number, at = read): boolean => Math.abs(read - at) <= 12 + 0.12 * at;

/** What a search is biased towards. */
export interface Lists {
  index: PhraseIndex;
  /** See `crowdingOf`. In a crowded list, phrases of few and common tokens earn less. */
  crowding: number;
  spotted: readonly PlacedPhrase[];
}

interface Progress {
  earned: number;
  cursors: Cursor[];
  /** The phrases said so far, each with the number of units read when it ended. */
  said: { entry: Entry; end: number; paid: number }[];
  /** The last few tokens, each with the number of units read when it ended. */
  tokens: { rarity: number; end: number }[];
  read: number;
  previous: string;
  carry: readonly number[];
}

const IN_WORD = /[\p{L}\p{N}\p{M}\ud800-\udfff]/u;
const joins = (unit: string): boolean => IN_WORD.test(unit) && (unit < '\u0e00' || !hasUnspacedScript(unit));

/** Pays for the phrases that end here. Overlapping ones share one bonus, and each repeat earns half, so none loops. */
function settle(progress: Progress, { index, crowding }: Lists): void {
  for (const cursor of progress.cursors) {
    const entry = cursor.index.match(cursor);
    if (!entry) continue;
    const { said, read } = progress;
    const repeats = new Set(
      said.filter((one) => one.entry.phrase === entry.phrase && one.end < read).map(({ end }) => end),
    ).size;
    const overlapping = said.reduce((sum, { end, paid }) => (end > read - cursor.depth ? sum + paid : sum), 0);
    const rarity = progress.tokens.reduce((sum, own) => (own.end > read - cursor.depth ? sum + own.rarity : sum), 0);
    const discount = cursor.index === index && entry.boost <= 1 ? 2 * crowding * Math.max(0, RARE - rarity) : 0;
    const paid = Math.max(0, (cursor.index.bonus(cursor) - discount) / 2 ** repeats - overlapping);
    progress.said = [...said, { entry, end: read, paid }];
    progress.earned += paid;
  }
}

function readUnit(lists: Lists, progress: Progress, unit: string): void {
  if (unit === ' ' && progress.previous === ' ') return;
  if (!(joins(progress.previous) && joins(unit))) {
    if (progress.previous !== ' ') settle(progress, lists);
    if (progress.previous !== "'" && unit !== ' ') {
      const near = lists.spotted.filter(({ at }) => isNear(progress.read, at));
      progress.cursors = [...progress.cursors, lists.index.root, ...near.map(({ index }) => index.root)];
    }
  }
  progress.cursors = progress.cursors.flatMap((cursor) => cursor.index.advance(cursor, unit.charCodeAt(0)) ?? []);
  progress.previous = unit;
  progress.read++;
}

/** The boost trie: a phrase's bonus is pending while its characters come, and earned when it ends at a word's edge. */
export function startBias(lists: Lists, speller: TokenSpeller, endOfText: number): Bias {
  const folded = new Map<string, string>();
  const stateOf = (progress: Progress): Bias => {
    const potentials = progress.cursors.map((cursor) => cursor.index.greatestBonus(cursor));
    return {
      earned: progress.earned,
      pending: Math.max(0, ...progress.cursors.map((cursor, at) => potentials[at] * cursor.index.progress(cursor))),
      potential: Math.max(0, ...potentials),
      length: progress.read,
      potentialFrom: (length) =>
        Math.max(0, ...potentials.filter((_, at) => progress.read - progress.cursors[at].depth < length)),
      after(token) {
        const { text, carry } = token === endOfText ? { text: '\0', carry: [] } : speller.piece(token, progress.carry);
        const units = folded.get(text) ?? fold(text);
        folded.set(text, units);
        const next = { ...progress, carry };
        for (let at = 0; at < units.length; at++) readUnit(lists, next, units[at]);
        next.tokens = [...progress.tokens.slice(-RARITIES_KEPT), { rarity: rarityOf(token), end: next.read }];
        return stateOf(next);
      },
    };
  };
  return stateOf({ earned: 0, cursors: [], said: [], tokens: [], read: 0, previous: ' ', carry: [] });
}
