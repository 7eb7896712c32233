// The trie reads characters, and sees only the tokens that a pass ranks best. A rare kanji is seldom among those, and
// often takes several tokens, of which only the last gives a character. So such phrases are followed by their tokens too.

import type { Entry } from '../entries.ts';

/** A node in a trie over tokens. It stands for the phrases that start with the tokens that lead to it. */
export interface TokenPath {
  /** The greatest of their bonuses, in nats. */
  readonly bonus: number;
  /** Its children, by token, with the greatest bonus first. */
  readonly next: Map<number, TokenPath>;
}

/**
 * Whether text has letters that take three or more bytes in UTF-8, other than Latin and Greek. Smaller alphabets have a
 * common token for each letter.
 */
export const hasRareTokens = (text: string): boolean =>
  /(?!\p{sc=Latin}|\p{sc=Greek})(?=\p{L})[^\0-\u07ff]/u.test(text);

/** More would take long to tokenize, and each would have little chance of being asked about. */
const MOST_PHRASES = 2000;

/** Builds the trie of the `entries` with the greatest bonuses. `tokensOf` tokenizes a phrase as it appears in text. */
export function tokenPaths(
  entries: readonly Entry[],
  bonusOf: (entry: Entry) => number,
  tokensOf: (spelling: string) => readonly number[],
): TokenPath {
  const root: TokenPath = { bonus: 0, next: new Map() };
  const ranked = entries.map((entry) => ({ entry, bonus: bonusOf(entry) })).sort((a, b) => b.bonus - a.bonus);
  for (const { entry, bonus } of ranked.slice(0, MOST_PHRASES)) {
    let path = root;
    for (const token of tokensOf(entry.spelling)) {
      const next = path.next.get(token) ?? { bonus, next: new Map() };
      path.next.set(token, next);
      path = next;
    }
  }
  return root;
}
