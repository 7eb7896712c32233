import type { AdaptFeatures, Model } from '../../model/model.ts';
import { addContext, type ContextWeights, createPhraseState, encodeContext } from '../../networks/phrases.ts';
import type { Program } from '../../ops/ops.ts';
import type { SketchedWindow } from '../retrieval/sketched-window.ts';
import type { ContextFeatures } from './features.ts';

/** Deferred NAM's second pass, which mixes retrieved phrases into the encoder's output. */
export interface WordPieceAttention {
  /** Runs the context encoder, and tells how many of the spellings it had room for. The first `valued` add context. */
  encodeContext(spellings: readonly string[], valued?: number): Promise<number>;
  /** Adds the context last encoded to the features of the model's window. */
  addContext(sketch: SketchedWindow): Promise<void>;
}

/** Each network is compiled when it is first run, since most jobs use neither. */
export function wordPieceAttention(
  model: Model,
  weights: ContextWeights,
  features: ContextFeatures,
): WordPieceAttention {
  const state = createPhraseState(weights);
  let encoder: Promise<Program<never>> | undefined;
  let adapter: Promise<AdaptFeatures> | undefined;
  return {
    async encodeContext(spellings, valued) {
      const { taken, ...feeds } = features.pieces(spellings, valued);
      encoder ??= model.backend.compile((ops) => encodeContext(ops, weights, state));
      await (await encoder).run(feeds);
      return taken;
    },
    async addContext(sketch) {
      adapter ??= model.compileFeatureAdapter((ops, encoded) => addContext(ops, weights, state, encoded));
      await (await adapter)((rows) => features.frames(sketch, rows));
    },
  };
}
