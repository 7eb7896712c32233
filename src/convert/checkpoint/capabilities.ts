import { capabilitiesOfTokens, faultsOf, hasCutDecoder, TURBO } from '../../pack/capabilities.ts';
import type { Capabilities } from '../../pack/types.ts';
import type { Reporter } from '../report.ts';
import type { Checkpoint } from './types.ts';

/** Whisper's names for languages that Unicode names otherwise. */
// biome-ignore format: a table
const OTHER_NAMES: Readonly<Record<string, string>> = {
  bengali: 'bn', castilian: 'es', flemish: 'nl', haitian: 'ht', javanese: 'jw', letzeburgesch: 'lb', mandarin: 'zh',
  maori: 'mi', moldavian: 'ro', moldovan: 'ro', myanmar: 'my', nynorsk: 'nn', panjabi: 'pa', pushto: 'ps',
  sinhalese: 'si', tagalog: 'tl', valencian: 'ca',
};
/** Distil-Whisper's own releases and their conversions. A fine-tune adds its language or its data to the name. */
const DISTIL_WHISPER = /^(faster-)?distil-(whisper-)?(small|medium|large)(\.en|-v[\d.]+)?(-ct2)?$/i;

/** transformers takes a language as its code, its token or its English name. */
function languageCode(language: string, codes: readonly string[]): string | undefined {
  const name = language
    .trim()
    .toLowerCase()
    .replace(/^<\|(.*)\|>$/, '$1');
  const names = new Intl.DisplayNames('en', { type: 'language' });
  return codes.find((code) => [name, OTHER_NAMES[name]].includes(code) || names.of(code)?.toLowerCase() === name);
}

/**
 * What a checkpoint can do. Turbo and Distil-Whisper keep all of Whisper's tokens, and nothing in their files says that
 * they were trained on less. They are known by `origin`, their repository's or folder's name, or by their cut decoders.
 */
export function capabilitiesOf(checkpoint: Checkpoint, origin: string, reporter: Pick<Reporter, 'warn'>): Capabilities {
  const { languages, translates } = capabilitiesOfTokens(checkpoint.tokens);
  const named = typeof checkpoint.language === 'string' ? checkpoint.language : undefined;
  const defaultLanguage = named && languageCode(named, languages);
  if (named && !defaultLanguage) {
    reporter.warn(`generation_config.json names the language "${named}", which this model lacks. It was ignored.`);
  }
  const { dimensions } = checkpoint;
  const [isCut, faults] = [hasCutDecoder(dimensions), faultsOf(origin, dimensions)];
  const isDistilWhisper =
    DISTIL_WHISPER.test(origin) || (isCut && dimensions.decoderLayers === 2 && defaultLanguage === 'en');
  if (languages.length === 1) return { languages, translates, ...faults };
  if (isDistilWhisper && (defaultLanguage ?? 'en') === 'en') {
    return { languages: ['en'], translates: false, defaultLanguage: 'en', ...faults };
  }
  return {
    languages,
    translates: translates && !isCut && !TURBO.test(origin),
    ...(defaultLanguage && { defaultLanguage }),
    ...faults,
  };
}
