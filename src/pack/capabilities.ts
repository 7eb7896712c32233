import type { WhisperDimensions } from '../networks/whisper-weights.ts';
import type { Manifest } from './manifest.ts';
import type { Capabilities, SpecialTokens } from './types.ts';

export const TURBO = /(^|[-_])turbo([-_]|$)/i;

/** All that the tokens allow. */
export function capabilitiesOfTokens(tokens: SpecialTokens): Capabilities {
  const languages = Object.keys(tokens.languages);
  return languages.length > 0 ? { languages, translates: true } : { languages: ['en'], translates: false };
}

/** Turbo keeps 4 of a large model's decoder layers, and Distil-Whisper keeps 2. */
export const hasCutDecoder = ({ encoderLayers, decoderLayers }: WhisperDimensions): boolean =>
  encoderLayers >= 24 && decoderLayers <= 4;

/** The known faults of turbo and Distil-Whisper, which are told by a model's name or by its cut decoder. */
export function faultsOf(
  name: string,
  dimensions: WhisperDimensions,
): Pick<Capabilities, 'tellsSilence' | 'takesContext'> {
  const isCut = hasCutDecoder(dimensions);
  const isDistilled = /(^|[-_])distil([-_]|$)/i.test(name) || (isCut && dimensions.decoderLayers <= 2);
  if (isDistilled) return { takesContext: false };
  return isCut || TURBO.test(name) ? { tellsSilence: false } : {};
}

/** What a pack can do. Older manifests say less, or nothing, and the rest is worked out. */
export function capabilitiesOfPack({ name, dimensions, tokens, capabilities }: Manifest): Capabilities {
  return { ...faultsOf(name, dimensions), ...(capabilities ?? capabilitiesOfTokens(tokens)) };
}

/** Whether a pack's jobs are likely to be in `language`, so that what serves it is worth getting early. */
export const isLikelyIn = ({ languages, defaultLanguage }: Capabilities, language: string): boolean =>
  languages.includes(language) && (defaultLanguage ?? language) === language;
