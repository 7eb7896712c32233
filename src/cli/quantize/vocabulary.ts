// A pack for some languages numbers the tokens that it keeps afresh, so it is an ordinary Whisper to all that runs it.
import type { Checkpoint } from '../../convert/checkpoint/types.ts';
import type { Capabilities } from '../../pack/types.ts';

type Vocabulary = Pick<Checkpoint, 'tokenizer' | 'tokens'>;

interface TokenizerFile {
  added_tokens: { id: number }[];
  model: { vocab: Record<string, number>; merges: (string | string[])[] };
}

/** `kept` has the old ids, ascending. They include every control token, and the parts of every merged one. */
export function reduceVocabulary({ tokenizer, tokens }: Vocabulary, kept: readonly number[]): Vocabulary {
  const ids = new Map(kept.map((old, id) => [old, id]));
  const ofList = (olds: number[]): number[] => olds.flatMap((old) => ids.get(old) ?? []);
  const ofRecord = <Name extends string>(olds: Record<Name, number>) =>
    Object.fromEntries(
      Object.entries<number>(olds).flatMap(([name, old]) => (ids.has(old) ? [[name, ids.get(old)]] : [])),
    ) as Record<Name, number>;

  const { model, added_tokens: added } = tokenizer as TokenizerFile;
  const vocab = ofRecord(model.vocab);
  const merges = model.merges.filter((pair) => Object.hasOwn(vocab, [pair].flat().join('').replace(' ', '')));
  const { languages, suppressed, suppressedAtStart, ...control } = tokens;
  return {
    tokenizer: {
      ...tokenizer,
      added_tokens: added.flatMap((token) => (ids.has(token.id) ? { ...token, id: ids.get(token.id) } : [])),
      // It would add control tokens by their old ids.
      post_processor: null,
      model: { ...model, vocab, merges },
    },
    tokens: {
      ...ofRecord(control),
      languages: ofRecord(languages),
      suppressed: ofList(suppressed),
      suppressedAtStart: ofList(suppressedAtStart),
    },
  };
}

/** What is left of a model's `capabilities` in a pack for `languages`. Translations are written in English. */
export function reduceCapabilities({ defaultLanguage, ...rest }: Capabilities, languages: string[]): Capabilities {
  return {
    ...rest,
    languages,
    translates: rest.translates && languages.length > 1 && languages.includes('en'),
    ...(defaultLanguage && languages.includes(defaultLanguage) && { defaultLanguage }),
    isReduced: true,
  };
}
