import type { Bands } from '../ops/ops.ts';
import type { Convolution, Linear, LowRank, Matrix, Norm } from '../ops/weights.ts';

/** The sizes of a checkpoint. */
export interface WhisperDimensions {
  melBins: number;
  width: number;
  encoderHeads: number;
  encoderLayers: number;
  decoderHeads: number;
  decoderLayers: number;
  vocabulary: number;
  /** The most tokens that the decoder can hold: 448 in every released checkpoint. */
  textPositions: number;
}

export interface SelfAttentionWeights {
  norm: Norm;
  qkv: Linear;
  out: Linear;
}

export interface CrossAttentionWeights {
  norm: Norm;
  query: Linear;
  keyValue: Linear;
  out: Linear;
}

export interface FeedForwardWeights {
  norm: Norm;
  up: Linear;
  down: Linear;
}

export interface EncoderWeights {
  conv1: Convolution;
  conv2: Convolution;
  positions: Matrix;
  layers: { attention: SelfAttentionWeights; feedForward: FeedForwardWeights }[];
  norm: Norm;
}

export interface DecoderWeights {
  /** Also the output projection. */
  embedding: Linear;
  /** What a compact pack has taken out of every token's embedding, and added to every position. */
  embeddingOffset?: Float32Array;
  positions: Matrix;
  layers: { attention: SelfAttentionWeights; cross: CrossAttentionWeights; feedForward: FeedForwardWeights }[];
  norm: Norm;
}

/** What turns the decoder into a denoiser, for rows of kind > 0. */
export interface DenoiserWeights {
  /** An embedding for each kind, from 1 up. */
  kinds: Matrix;
  /** Corrections to self-attention's `qkv` and cross-attention's `query`. */
  layers: { qkv: LowRank; query: LowRank }[];
}

/** What the encoder computes for a window's padding, averaged over some clips and thinned to a few rows. */
export interface CachedTail {
  /** For each row, ascending, the first frame that it stands for. It stands for all up to the next row's. */
  frames: readonly number[];
  /** For each encoder layer, rows of [key, value]. */
  keysValues: Matrix[];
  /** Rows of the encoder's output. */
  output: Matrix;
}

/** How one of the encoder's layers saves work on a long window. See docs/encoder.md. */
export interface LayerShortcuts {
  /** The `limit` by which frames are merged before the layer, if they are. */
  mergeLimit?: number;
  /** The `limit` by which frames are paired for its feed-forward network, if they are. */
  pairLimit?: number;
  bands: Bands;
}

/** A cross-attention head that follows the audio in time. */
export type AlignmentHead = readonly [layer: number, head: number];

export interface WhisperWeights {
  dimensions: WhisperDimensions;
  encoder: EncoderWeights;
  decoder: DecoderWeights;
  tail: CachedTail;
  /** For each of the encoder's layers. An exact pack has none. */
  shortcuts?: readonly LayerShortcuts[];
  /** The shortest window that takes them, if that is not the usual one. */
  fewestShortcutFrames?: number;
  alignmentHeads: readonly AlignmentHead[];
}
