import { messageOf, type Warning } from '../errors.ts';
import { LazyAdapter } from '../model/lazy-adapter.ts';
import type { Model } from '../model/model.ts';
import { knowsAllMasks, readDenoiser } from '../pack/adapter-weights.ts';
import type { Pack } from '../pack/types.ts';
import type { WordPieceAttention } from '../phrases/context/word-piece-attention.ts';
import { compilePhraseNetworks, type PhraseNetworks } from '../phrases/networks.ts';
import { compileSketcher, type Sketcher } from './drafting/sketcher.ts';

/** A pack's adapters. */
export interface Adapters {
  sketcher: LazyAdapter<Sketcher>;
  /** Once it is there, the model's passes take canvases. */
  denoiser: LazyAdapter<{ knowsAllMasks: boolean }>;
  phrases: LazyAdapter<PhraseNetworks>;
  context: LazyAdapter<WordPieceAttention>;
}

export type AdapterName = keyof Adapters;

/** What it costs a job to go without each. */
export const LOSSES: Record<AdapterName, string> = {
  sketcher: 'The text was decoded without a sketch, so long numbers and skipped words were not checked.',
  denoiser: 'The decoding mode that was asked for could not be used, so the text was decoded without a sketch.',
  phrases: 'phraseAttention could not be used, because the phrase networks could not be loaded.',
  context: 'phraseAttention could not be used, so phrases were found without it.',
};

export function adaptersOf(pack: Pack, model: Model): Adapters {
  const phrases = new LazyAdapter(pack, 'phrases', (file) => compilePhraseNetworks(model, file));
  // Older packs keep word-piece attention in the phrase adapter's file.
  const contextFile = pack.adapters.includes('context') ? 'context' : 'phrases';
  return {
    sketcher: new LazyAdapter(pack, 'sketcher', (file) => compileSketcher(model, file)),
    denoiser: new LazyAdapter(pack, 'denoiser', async (file) => {
      await model.addDenoiser(readDenoiser(file));
      return { knowsAllMasks: knowsAllMasks(file) };
    }),
    phrases,
    context: new LazyAdapter(pack, contextFile, async (file) => (await phrases.get()).attentionFrom(file)),
  };
}

/** Makes a warning of what was thrown, which first says what the `loss` is. */
export const warnOf =
  (warnings: Warning[], loss: string) =>
  (thrown: unknown): undefined => {
    warnings.push({ code: 'adapters-unavailable', message: `${loss} ${messageOf(thrown)}` });
  };
