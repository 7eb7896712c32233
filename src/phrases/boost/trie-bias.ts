import { isPrefix, isSuffix, joinsSuffixes, needsApostrophe } from '../../languages/affixes.ts';
import { hasDottedI } from '../../languages/case.ts';
import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import type { Entry } from '../entries.ts';
import type { Cursor, PhraseIndex } from './phrase-index.ts';
import { hasRareTokens, type TokenPath } from './rare-tokens.ts';
import { isSameWord } from './same-word.ts';

/** The likeliest next tokens, best first. */
type Choices = readonly { token: number; logProbability: number }[];

/** A hypothesis's progress through the user's phrases. Bonuses are in nats, like log-probabilities. */
export interface Bias {
  /** The bonus for the phrases that are complete. */
  readonly earned: number;
  /** The bonus so far for a phrase that has begun. It is taken back if the phrase is left unfinished. */
  readonly pending: number;
  /** The most that finishing the phrase under way could earn. */
  readonly potential: number;
  /** How many UTF-16 units of folded text it has read, counting a character that has only begun. */
  readonly length: number;
  /** Like `potential`, but counts only the phrases that began within the first `length` units. */
  potentialFrom(length: number): number;
  after(token: number): Bias;
  /**
   * Tokens that are missing from a pass's `choices`, but that a bonus could make the best. They continue a phrase that
   * has begun or, with `mayOpen`, start one.
   */
  unranked?(choices: Choices, mayOpen: boolean): number[];
}

/** A token's whole characters, given the bytes left over from the token before. */
export interface TokenSpeller {
  piece(token: number, carry: readonly number[]): { text: string; carry: readonly number[] };
}

/** Byte-pair merges are made in order of frequency, so a token's id tells roughly how rare it is. */
export const rarityOf = (token: number): number => (Math.log(token + 256) - 4) / 5;
/** The rarity of about three tokens. Whisper finds a commoner phrase well enough without help. */
const RARE = 2.5;
const RARITIES_KEPT = 6;
/** The most unranked tokens to score at one step. Each takes a row of a pass. */
const MOST_UNRANKED = MAX_SCORED_ROWS;
/** A token is scored only if the bonus would make up for it with this many nats to spare for the phrase's other tokens. */
const LEAST_TO_SPARE = 0.5;

/** What a search is biased towards. */
export interface Lists {
  index: PhraseIndex;
  /** See `crowdingOf`. In a crowded list, phrases of few and common tokens earn less. */
  crowding: number;
  rare?: TokenPath;
  /** Decides which prefixes and suffixes a phrase may take. */
  language?: string;
}

interface Progress {
  earned: number;
  cursors: Cursor[];
  /** Phrases that ended inside the current word, each with the letters after it, which may turn out to be a suffix. */
  stems: { cursor: Cursor; ending: string }[];
  /** Its places in the trie of rare tokens, each with the number of units read before that phrase began. */
  paths: { path: TokenPath; from: number }[];
  /** The letters of the present word. */
  word: string;
  /** The text that has been read, as it was before folding, unit for unit. */
  unfolded: string;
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

/** Stands in `unfolded` for each further unit that one character was folded into. */
const FILLER = '\0';
const MARK = /\p{M}/u;

const heardUntil = (end: number, { depth }: Cursor, { unfolded }: Progress): string =>
  unfolded.slice(end - depth, end).replaceAll(FILLER, '');

/** Adds the bonus of each phrase that ends here. Overlapping phrases share one. A repeat earns half, to prevent loops. */
function settle(progress: Progress, { crowding, language }: Lists): void {
  for (const { cursor, ending } of [
    ...progress.stems,
    ...progress.cursors.map((own) => ({ cursor: own, ending: '' })),
  ]) {
    const entry = cursor.index.match(cursor);
    if (!entry) continue;
    if (ending && (!isSuffix(entry.key, ending, language) || needsApostrophe(entry.phrase, ending, language))) continue;
    const [{ said }, read] = [progress, progress.read - ending.length];
    const heard = heardUntil(read, cursor, progress);
    if (!cursor.index.matches(cursor).some(({ spelling }) => isSameWord(heard, spelling, language))) continue;
    const repeats = new Set(
      said.filter((one) => one.entry.phrase === entry.phrase && one.end < read).map(({ end }) => end),
    ).size;
    const overlapping = said.reduce((sum, { end, paid }) => (end > read - cursor.depth ? sum + paid : sum), 0);
    const rarity = progress.tokens.reduce((sum, own) => (own.end > read - cursor.depth ? sum + own.rarity : sum), 0);
    const discount = entry.boost <= 1 ? 2 * crowding * Math.max(0, RARE - rarity) : 0;
    const paid = Math.max(0, (cursor.index.bonus(cursor) - discount) / 2 ** repeats - overlapping);
    progress.said = [...said, { entry, end: read, paid }];
    progress.earned += paid;
  }
}

function readUnit(lists: Lists, progress: Progress, unit: string, source: string): void {
  const { previous, cursors, stems, word } = progress;
  if (unit === ' ' && previous === ' ') return;
  if ((joins(previous) && joins(unit)) || (unit >= '\u0e00' && MARK.test(unit))) {
    if (joinsSuffixes(lists.language)) {
      const ended = cursors.flatMap((cursor) => (cursor.index.match(cursor) ? { cursor, ending: '' } : []));
      progress.stems = [...stems, ...ended].map(({ cursor, ending }) => ({ cursor, ending: ending + unit }));
    }
    if (isPrefix(word, lists.language)) progress.cursors = [...cursors, lists.index.root];
    progress.word += unit;
  } else {
    if (previous !== ' ') settle(progress, lists);
    if (previous !== "'" && unit !== ' ') progress.cursors = [...cursors, lists.index.root];
    progress.stems = [];
    progress.word = unit;
  }
  progress.cursors = progress.cursors.flatMap((cursor) => cursor.index.advance(cursor, unit.charCodeAt(0)) ?? []);
  progress.previous = unit;
  progress.unfolded += source;
  progress.read++;
  // Drops a match with the wrong Turkish i early. The search keeps few deviations, and this one could earn nothing.
  if (unit === 'i' && hasDottedI(lists.language)) {
    progress.cursors = progress.cursors.filter((cursor) => {
      const heard = heardUntil(progress.read, cursor, progress);
      return cursor.index.mayFit(cursor, ({ spelling }) => isSameWord(heard, spelling, lists.language));
    });
  }
}

/** What each phrase under way could earn, how much of it has been read, and the number of units read before it. */
function underWay({ cursors, stems, paths, carry, read }: Progress): { bonus: number; share: number; from: number }[] {
  return [
    ...cursors.map((cursor) => {
      const { index, depth } = cursor;
      return { bonus: index.greatestBonus(cursor), share: index.progress(cursor), from: read - depth };
    }),
    ...stems.map(({ cursor, ending }) => {
      return { bonus: cursor.index.bonus(cursor), share: 1, from: read - ending.length - cursor.depth };
    }),
    // A path of rare tokens counts only in the middle of a character. After that, a cursor tracks the phrase.
    ...(carry.length > 0 ? paths : []).map(({ path, from }) => ({ bonus: path.bonus, share: 0, from })),
  ];
}

/** The bias at the start of a text. A phrase's bonus is pending while it is decoded, and earned if it ends with a word. */
export function startBias(lists: Lists, speller: TokenSpeller, endOfText: number): Bias {
  const folded = new Map<string, string>();
  const { rare = { bonus: 0, next: new Map() } } = lists;
  const pathsFrom = ({ paths, read }: Progress): Progress['paths'] => [...paths, { path: rare, from: read }];

  function after(progress: Progress, token: number): Bias {
    const { text, carry } = token === endOfText ? { text: '\0', carry: [] } : speller.piece(token, progress.carry);
    const next = { ...progress, carry };
    for (const character of text) {
      const units = folded.get(character) ?? lists.index.fold(character);
      folded.set(character, units);
      for (let at = 0; at < units.length; at++) readUnit(lists, next, units[at], character[at] ?? FILLER);
    }
    next.tokens = [...progress.tokens.slice(-RARITIES_KEPT), { rarity: rarityOf(token), end: next.read }];
    next.paths = pathsFrom(progress).flatMap(({ path: before, from }) => {
      const path = before.next.get(token);
      return path ? { path, from } : [];
    });
    return stateOf(next);
  }

  function unranked(progress: Progress, choices: Choices, mayOpen: boolean): number[] {
    // A token that was not ranked is less likely than the last that was.
    const regret = choices[0].logProbability - choices[choices.length - 1].logProbability;
    const isInScript = ({ token }: Choices[number]): boolean => hasRareTokens(speller.piece(token, []).text);
    const opens = mayOpen && progress.carry.length === 0 && choices.some(isInScript);
    const tokens = new Set<number>();
    for (const { path } of opens ? pathsFrom(progress) : progress.paths) {
      for (const [token, { bonus }] of path.next) {
        if (bonus <= regret + LEAST_TO_SPARE || tokens.size === MOST_UNRANKED) break;
        if (!choices.some((choice) => choice.token === token)) tokens.add(token);
      }
    }
    return [...tokens];
  }

  function stateOf(progress: Progress): Bias {
    const phrases = underWay(progress);
    const potentialFrom = (length: number): number =>
      phrases.reduce((most, { bonus, from }) => (from < length ? Math.max(most, bonus) : most), 0);
    return {
      earned: progress.earned,
      pending: Math.max(0, ...phrases.map(({ bonus, share }) => bonus * share)),
      potential: potentialFrom(Infinity),
      length: progress.read + Math.sign(progress.carry.length),
      potentialFrom,
      after: (token) => after(progress, token),
      unranked: (choices, mayOpen) => (rare.next.size > 0 ? unranked(progress, choices, mayOpen) : []),
    };
  }
  return stateOf({
    earned: 0,
    read: 0,
    previous: ' ',
    word: '',
    unfolded: '',
    cursors: [],
    stems: [],
    paths: [],
    said: [],
    tokens: [],
    carry: [],
  });
}
