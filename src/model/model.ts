import { createDecoderState, type FeatureAdapter, rememberAudio } from '../networks/whisper.ts';
import type { DecoderWeights, WhisperDimensions } from '../networks/whisper-weights.ts';
import type { Backend, Encoder } from '../ops/ops.ts';
import type { Matrix } from '../ops/weights.ts';
import type { Pack, SpecialTokens } from '../pack/types.ts';
import { type Batch, batchSizeFor, compileBatch } from './batch.ts';
import { compileDecoder, type Decoder } from './decoder.ts';
import { type EncodedAudio, Encodings } from './encodings.ts';
import { CACHE_SLOTS, compileLane, type Lane, type ModelParts } from './lane.ts';
import { bannedTokens } from './logit-filters.ts';
import { byFrame, byRow } from './merged-frames.ts';
import { serialize } from './serial-backend.ts';
import { Vocabulary } from './vocabulary.ts';

/** Gives the decoder other features for the window held. `inputsFor` is told how many rows they have, unmerged. */
export type AdaptFeatures = (inputsFor: (rows: number) => Record<string, Matrix>) => Promise<void>;

/** Whisper, compiled. It holds one window's audio at a time. */
export interface Model extends Lane, Decoder {
  readonly dimensions: WhisperDimensions;
  readonly tokens: SpecialTokens;
  readonly vocabulary: Vocabulary;
  readonly embeddings: Pick<DecoderWeights, 'embedding' | 'embeddingOffset'>;
  /** Its programs take turns, whoever runs them. */
  readonly backend: Backend;
  /** The most windows that `inBatch` takes. */
  readonly batchSize: number;
  /** Tells of a window that `encode` will be given soon. Where a GPU or other threads can, they encode it meanwhile. */
  expect(mel: Matrix): void;
  /** Does some works side by side, each with a model of its own, whose passes share their trips through the weights. */
  inBatch<Result>(works: ((model: Model) => Promise<Result>)[]): Promise<Result[]>;
  compileFeatureAdapter(adapt: FeatureAdapter): Promise<AdaptFeatures>;
}

async function compileFeatureAdapter(parts: ModelParts, lane: Lane, adapt: FeatureAdapter): Promise<AdaptFeatures> {
  const program = await parts.backend.compile((ops) => rememberAudio(ops, parts.weights, lane.state, adapt));
  return async (inputsFor) => {
    const audio = lane.encoded();
    const { features, keyBias } = audio;
    await program.run({ inputs: { ...byRow(inputsFor, audio), features, keyBias } });
  };
}

export async function compileModel(pack: Pack, bareBackend: Backend, bareEncoder: Encoder): Promise<Model> {
  const { weights, tokens } = pack;
  const { backend, encoder } = serialize(bareBackend, bareEncoder);
  const batchSize = batchSizeFor({ backend, weights });
  // A batch may still be waiting for its turn when the next one is announced.
  const encodings = new Encodings(encoder, weights, backend.queuesPasses || encoder.runAhead ? 2 * batchSize : 0);
  const parts = { weights, backend, encodings, banned: bannedTokens(tokens, weights.dimensions.vocabulary) };
  const state = createDecoderState(weights, CACHE_SLOTS);
  // Side by side, so that a GPU's driver can compile all their shaders at once.
  const [lane, decoder] = await Promise.all([
    compileLane(parts, state),
    compileDecoder(parts, state, (): EncodedAudio => lane.encoded()),
  ]);
  let batch: Promise<Batch> | undefined;

  const model: Model = {
    ...lane,
    ...decoder,
    pass: byFrame(decoder.pass, lane.encoded),
    dimensions: weights.dimensions,
    tokens,
    vocabulary: new Vocabulary(pack.tokenizer, tokens.endOfText),
    embeddings: weights.decoder,
    backend,
    batchSize,
    expect: (mel) => encodings.expect(mel),
    async inBatch(works) {
      batch ??= compileBatch(parts, lane);
      const { batcher, lanes } = await batch;
      const modelFor = (index: number): Model => ({
        ...model,
        ...lanes[index],
        pass: byFrame(batcher.passesOf(index), lanes[index].encoded),
        addSketcher: undefined,
      });
      return batcher.together(works.map((work, index) => () => work(modelFor(index))));
    },
    compileFeatureAdapter: (adapt) => compileFeatureAdapter(parts, lane, adapt),
  };
  return model;
}
