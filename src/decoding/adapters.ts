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
