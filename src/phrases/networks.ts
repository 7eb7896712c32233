import { SottoError } from '../errors.ts';
import type { Model } from '../model/model.ts';
import { tokenizerFor } from '../model/tokenizer.ts';
import { hasContext, readContext, readRetrieval } from '../pack/adapter-weights.ts';
import type { Safetensors } from '../pack/safetensors.ts';
import { ContextFeatures } from './context/features.ts';
import { type WordPieceAttention, wordPieceAttention } from './context/word-piece-attention.ts';
import { PhraseFeatures } from './retrieval/features.ts';
import { compileRetriever, type Retriever } from './retrieval/retriever.ts';

/** The phrase adapter, compiled. */
export interface PhraseNetworks {
  retriever: Retriever;
  /** Reads word-piece attention from a file that has it. `lambda` scales what it adds to the features. */
  attentionFrom(file: Safetensors, lambda?: number): WordPieceAttention;
}

export async function compilePhraseNetworks(model: Model, file: Safetensors): Promise<PhraseNetworks> {
  const retrieval = readRetrieval(file);
  const tokenizer = await tokenizerFor(model);
  const features = new PhraseFeatures(retrieval.table, model.embeddings, retrieval.embeddingGain, tokenizer);
  return {
    retriever: await compileRetriever(model.backend, retrieval, features),
    attentionFrom(own, lambda) {
      if (!hasContext(own)) throw new SottoError('pack-missing', 'This model has no word-piece attention.');
      const contextFeatures = new ContextFeatures(features, tokenizer, model.embeddings.embedding.inputs);
      return wordPieceAttention(model, readContext(own, retrieval, lambda), contextFeatures);
    },
  };
}
