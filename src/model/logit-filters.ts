import type { SpecialTokens } from '../pack/types.ts';

/** Which tokens may follow a row. Each is a bit of the table that `bannedTokens` makes. */
export const LogitFilter = {
  /** Text, or its end. */
  text: 0,
  /** The first token of the text. */
  firstText: 1,
  /** What follows the start mark: a language, or the mark for no speech. */
  control: 2,
  /** A language, and nothing else. */
  language: 3,
} as const;

export function bannedTokens(tokens: SpecialTokens, vocabulary: number): Uint8Array {
  const asText = (1 << LogitFilter.text) | (1 << LogitFilter.firstText);
  const asLanguage = 1 << LogitFilter.language;
  const banned = new Uint8Array(vocabulary).fill(asLanguage | (1 << LogitFilter.control));
  banned.fill(asLanguage | asText, tokens.endOfText + 1);
  for (const token of Object.values(tokens.languages)) banned[token] = asText;
  for (const token of tokens.suppressed) if (token !== tokens.endOfText) banned[token] |= asText;
  for (const token of tokens.suppressedAtStart) banned[token] |= 1 << LogitFilter.firstText;
  return banned;
}
