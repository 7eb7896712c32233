import { hasUnspacedScript } from '../transcript/join.ts';
import { fold } from './fold.ts';
import type { Cursor, Entry, PhraseIndex } from './phrase-index.ts';

/** Where a hypothesis stands with the user's phrases. Bonuses are in nats, like log-probabilities. */
export interface Bias {
  /** For phrases said in full. */
  readonly earned: number;
  /** For the phrase under way, so far. It is taken back if the phrase is left unfinished. */
  readonly lent: number;
  /** The most that finishing the phrase under way could earn. */
  readonly hope: number;
  after(token: number): Bias;
}

/** A token's whole characters, given the bytes left over from the token before. */
export interface TokenSpeller {
  piece(token: number, carry: readonly number[]): { text: string; carry: readonly number[] };
}

interface Progress {
  earned: number;
  cursors: Cursor[];
  /** The phrases said so far, each with the number of units read when it ended. */
  said: { entry: Entry; end: number; paid: number }[];
  read: number;
  previous: string;
  carry: readonly number[];
}

const IN_WORD = /[\p{L}\p{N}\p{M}\ud800-\udfff]/u;
const joins = (unit: string): boolean => IN_WORD.test(unit) && (unit < '\u0e00' || !hasUnspacedScript(unit));

/** Pays for the phrases that end here. Overlapping ones share one bonus, and each repeat earns half, so none loops. */
function settle(index: PhraseIndex, progress: Progress): void {
  for (const cursor of progress.cursors) {
    const entry = index.match(cursor);
    if (!entry) continue;
    const { said, read } = progress;
    const repeats = said.filter((earlier) => earlier.entry.phrase === entry.phrase).length;
    const overlapping = said.reduce((sum, { end, paid }) => (end > read - cursor.depth ? sum + paid : sum), 0);
    const paid = Math.max(0, entry.bonus / 2 ** repeats - overlapping);
    progress.said = [...said, { entry, end: read, paid }];
    progress.earned += paid;
  }
}

function readUnit(index: PhraseIndex, progress: Progress, unit: string): void {
  if (unit === ' ' && progress.previous === ' ') return;
  if (!(joins(progress.previous) && joins(unit))) {
    if (progress.previous !== ' ') settle(index, progress);
    if (progress.previous !== "'") progress.cursors = [...progress.cursors, index.root];
  }
  progress.cursors = progress.cursors.flatMap((cursor) => index.advance(cursor, unit.charCodeAt(0)) ?? []);
  progress.previous = unit;
  progress.read++;
}

/** The boost trie: a phrase's bonus is lent as its characters come, and earned when it ends at a word's edge. */
export function startBias(index: PhraseIndex, speller: TokenSpeller, endOfText: number): Bias {
  const folded = new Map<string, string>();
  const stateOf = (progress: Progress): Bias => {
    const hopes = progress.cursors.map((cursor) => index.greatestBonus(cursor));
    return {
      earned: progress.earned,
      lent: Math.max(0, ...progress.cursors.map((cursor, at) => hopes[at] * index.progress(cursor))),
      hope: Math.max(0, ...hopes),
      after(token) {
        const { text, carry } = token === endOfText ? { text: '\0', carry: [] } : speller.piece(token, progress.carry);
        const units = folded.get(text) ?? fold(text);
        folded.set(text, units);
        const next = { ...progress, carry };
        for (let at = 0; at < units.length; at++) readUnit(index, next, units[at]);
        return stateOf(next);
      },
    };
  };
  return stateOf({ earned: 0, cursors: [], said: [], read: 0, previous: ' ', carry: [] });
}
