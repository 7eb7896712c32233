import { WINDOW_FRAMES } from '../audio/types.ts';
import type { DecoderOps, EncoderOps, Memory, Ops, SlotCache } from '../ops/ops.ts';
import type { Linear, LowRank, Matrix, Norm } from '../ops/weights.ts';
import type { CachedTail, DenoiserWeights, FeedForwardWeights, WhisperWeights } from './whisper-weights.ts';

/** The decoder's stores, one of each for every layer. */
export interface DecoderState {
  caches: SlotCache[];
  memories: Memory[];
  /** Cross-attention queries, kept only in layers with an alignment head. */
  queries: (SlotCache | undefined)[];
}

/** The parts of a checkpoint that the decoder's networks read. */
export type DecoderModel = Pick<WhisperWeights, 'dimensions' | 'decoder' | 'alignmentHeads'>;

export function createDecoderState({ dimensions, decoder, alignmentHeads }: DecoderModel, slots: number): DecoderState {
  const { width, decoderHeads } = dimensions;
  const aligns = (layer: number): boolean => alignmentHeads.some(([index]) => index === layer);
  return {
    caches: decoder.layers.map(() => ({ slots, width: 2 * width })),
    memories: decoder.layers.map(() => ({ maxKeys: WINDOW_FRAMES, width, heads: decoderHeads })),
    queries: decoder.layers.map((_, layer) => (aligns(layer) ? { slots, width } : undefined)),
  };
}

/** The `keyBias` input for `frames` encoded frames: a tail row weighs as much as all the frames that it stands for. */
export function keyBiasFor(frames: number, tail: Pick<CachedTail, 'frames'>): Matrix {
  const spans = tail.frames.map((first, row) => (tail.frames[row + 1] ?? WINDOW_FRAMES) - Math.max(first, frames));
  const logWeights = spans.filter((span) => span > 0).map(Math.log);
  const data = new Float32Array(frames + logWeights.length);
  data.set(logWeights, frames);
  return { rows: data.length, width: 1, data };
}

const hiddenOf = <T>(ops: Ops<T>, x: T, { norm, up }: FeedForwardWeights): T =>
  ops.linear(x, up, { norm, activation: 'gelu' });

export function feedForward<T>(ops: Ops<T>, x: T, weights: FeedForwardWeights): T {
  return ops.linear(hiddenOf(ops, x, weights), weights.down, { residual: x });
}

/** The same, where two neighbours that are alike both get the change that their mean would get. */
export function pairedFeedForward<T>(ops: EncoderOps<T>, x: T, weights: FeedForwardWeights, limit?: number): T {
  if (!limit || !ops.pairAlike || !ops.addPaired) return feedForward(ops, x, weights);
  const { x: means, pairOf } = ops.pairAlike(x, limit);
  return ops.addPaired(x, ops.linear(hiddenOf(ops, means, weights), weights.down), pairOf);
}

/** The parts of a model that the encoder reads. Without a tail it takes whole windows only, and no `keyBias`. */
export type EncoderModel = Pick<WhisperWeights, 'dimensions' | 'encoder' | 'shortcuts'> & { tail?: CachedTail };

/** Log-mel to audio features, followed by the tail's. Where frames can be merged, it gives the new `keyBias` too. */
export function encode<T>(
  ops: EncoderOps<T>,
  { dimensions, encoder, tail, shortcuts }: EncoderModel,
): { features: T; keyBias?: T } {
  const mel = ops.input('mel', { maxRows: 2 * WINDOW_FRAMES, width: dimensions.melBins });
  const given = tail && ops.input('keyBias', { maxRows: WINDOW_FRAMES, width: 1 });

  let keyBias = given;
  let x = ops.convolveGelu(ops.convolveGelu(mel, encoder.conv1, 1), encoder.conv2, 2);
  x = ops.addPositions(x, encoder.positions);
  for (const [index, layer] of encoder.layers.entries()) {
    const { mergeLimit, pairLimit, bands } = shortcuts?.[index] ?? {};
    if (mergeLimit && keyBias && ops.mergeAlike) ({ x, keyBias } = ops.mergeAlike(x, keyBias, mergeLimit));
    const qkv = ops.linear(x, layer.attention.qkv, { norm: layer.attention.norm });
    const layerTail = tail && keyBias && { table: tail.keysValues[index], keyBias };
    x = ops.linear(ops.attend(qkv, dimensions.encoderHeads, layerTail, bands), layer.attention.out, { residual: x });
    x = pairedFeedForward(ops, x, layer.feedForward, pairLimit);
  }
  x = ops.layerNorm(x, encoder.norm);
  const features = tail && keyBias ? ops.appendTail(x, { table: tail.output, keyBias }) : x;
  return keyBias === given ? { features } : { features, keyBias };
}

/** Changes the encoder's output before the decoder attends to it. */
export type FeatureAdapter = <T>(ops: DecoderOps<T>, features: T) => T;

/** Projects a window's features to every layer's cross-attention keys and values, once for all its passes. */
export function rememberAudio<T>(
  ops: DecoderOps<T>,
  model: DecoderModel,
  state: DecoderState,
  adapt?: FeatureAdapter,
): Record<never, T> {
  const encoded = ops.input('features', { maxRows: WINDOW_FRAMES, width: model.dimensions.width });
  const features = adapt ? adapt(ops, encoded) : encoded;
  const keyBias = ops.input('keyBias', { maxRows: WINDOW_FRAMES, width: 1 });
  for (const [index, layer] of model.decoder.layers.entries()) {
    ops.remember(state.memories[index], ops.linear(features, layer.cross.keyValue), keyBias);
  }
  return {};
}

/** One pass: tokens to the logits of the scored rows. A `denoiser` changes only rows of kind > 0. */
export function decode<T>(
  ops: DecoderOps<T>,
  { dimensions, decoder }: DecoderModel,
  state: DecoderState,
  denoiser?: DenoiserWeights,
): T {
  const project = (rows: T, layer: Linear, norm: Norm, lowRank?: LowRank): T =>
    lowRank ? ops.adaptedLinear(rows, layer, norm, lowRank) : ops.linear(rows, layer, { norm });

  let x = ops.embed(decoder.embedding, decoder.positions, denoiser?.kinds);
  for (const [index, { attention, cross, feedForward: mlp }] of decoder.layers.entries()) {
    const qkv = project(x, attention.qkv, attention.norm, denoiser?.layers[index].qkv);
    x = ops.linear(ops.attendCache(qkv, state.caches[index], dimensions.decoderHeads), attention.out, { residual: x });
    const queries = project(x, cross.query, cross.norm, denoiser?.layers[index].query);
    x = ops.linear(ops.attendMemory(queries, state.memories[index], state.queries[index]), cross.out, { residual: x });
    x = feedForward(ops, x, mlp);
  }
  return ops.linear(ops.scoredRows(x), decoder.embedding, { norm: decoder.norm });
}

/** Where in the audio each alignment head looked, for rows that were decoded earlier. */
export function align<T>(ops: DecoderOps<T>, model: DecoderModel, state: DecoderState): Record<string, T> {
  const logits: Record<string, T> = {};
  for (const [layer, head] of model.alignmentHeads) {
    const queries = state.queries[layer];
    if (queries) logits[`layer${layer}head${head}`] = ops.memoryLogits(queries, state.memories[layer], head);
  }
  return logits;
}
