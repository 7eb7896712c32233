import type { Capabilities, SpecialTokens } from './types.ts';

/** All that the tokens allow. It stands for a pack whose manifest does not say. */
export function capabilitiesOfTokens(tokens: SpecialTokens): Capabilities {
  const languages = Object.keys(tokens.languages);
  return languages.length > 0 ? { languages, translates: true } : { languages: ['en'], translates: false };
}
