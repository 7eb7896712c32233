import { capabilitiesOfPack } from '../pack/capabilities.ts';
import type { Manifest } from '../pack/manifest.ts';

const nameOf = (code: string): string => new Intl.DisplayNames('en', { type: 'language' }).of(code) ?? code;

function describeSpeech(manifest: Manifest): string {
  const { languages, defaultLanguage, translates, isReduced } = capabilitiesOfPack(manifest);
  if (languages.length === 1) return `It transcribes ${nameOf(languages[0])} only, and does not translate.`;
  const usual = defaultLanguage ? ` (${nameOf(defaultLanguage)}, unless it is told another)` : '';
  const own = isReduced
    ? `${new Intl.ListFormat('en').format(languages.map(nameOf))} only`
    : `${languages.length} languages`;
  return `It transcribes ${own}${usual}, and ${translates ? 'translates them into English' : 'does not translate'}.`;
}

function describeAdapters({ adapters, adapterLanguage = 'en', refit }: Manifest): string {
  const errors = refit && `${(100 * refit.characterErrorRate).toFixed(1)}% of letters wrong on test clips`;
  if (!adapters.sketcher) {
    const cause = refit ? `The refitted sketcher was too poor to keep (${errors})` : 'It has no sketcher';
    const drafts = adapters.denoiser ? 'only its denoiser can draft' : 'it decodes a token at a time, with no drafts';
    return `${cause}, so ${drafts}.`;
  }
  const origin = refit ? `a refitted sketcher (${errors})` : 'adapters that were trained for it';
  const lack = adapters.denoiser
    ? ''
    : " It has no denoiser, so it cannot draft in other languages or use decoding: 'diffusion'.";
  return `In ${nameOf(adapterLanguage)} it drafts several tokens a pass, with ${origin}.${lack}`;
}

const describeEncoder = ({ shortcuts }: Manifest): string =>
  shortcuts
    ? `Its encoder takes shortcuts on ${shortcuts.fewestFrames ? 'all but the shortest' : 'long'} recordings, which can change a word. --exact leaves them out.`
    : 'Its encoder takes no shortcuts.';

/** What a pack can do, in a few plain sentences. */
export const describePack = (manifest: Manifest): string =>
  `${describeSpeech(manifest)}\n${describeAdapters(manifest)}\n${describeEncoder(manifest)}`;
