import type { SpecialTokens } from '../pack/types.ts';
import type { Vocabulary } from './vocabulary.ts';

const TEXTS_KEPT = 10_000;

/** Between short texts and tokens, with the tokens of recent texts remembered. */
export interface Tokenizer {
  endOfText: number;
  encode(text: string): readonly number[];
  textOf(token: number): string;
}

export async function tokenizerFor(model: { vocabulary: Vocabulary; tokens: SpecialTokens }): Promise<Tokenizer> {
  const { vocabulary } = model;
  const encode = await vocabulary.encoder();
  const known = new Map<string, number[]>();
  return {
    endOfText: model.tokens.endOfText,
    textOf: (token) => vocabulary.piece(token).text,
    encode(text) {
      if (known.size > TEXTS_KEPT) known.clear();
      const tokens = known.get(text) ?? encode(text);
      known.set(text, tokens);
      return tokens;
    },
  };
}
