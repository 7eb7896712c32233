// The sketcher: a Deep Sparse Conformer that spells a transcript from the encoder's output, as training/sketcher.py does.
import { WINDOW_FRAMES } from '../audio/types.ts';
import type { SketcherOps } from '../ops/ops.ts';
import type { Linear, Norm, SparseAttention } from '../ops/weights.ts';
import { type ConformerBlock, conformerBlock } from './conformer.ts';

/** The encoder's frames in one of the sketcher's rows. A row gives as many frames of CTC output. */
export const STACK = 2;

export interface SketcherWeights {
  input: Linear;
  norm: Norm;
  blocks: (ConformerBlock & { sparse: SparseAttention })[];
  output: Linear;
}

/** The input `features`, without the tail's rows, to rows of CTC logits. An odd last frame is dropped. */
export function sketchLogits<T>(ops: SketcherOps<T>, weights: SketcherWeights): T {
  const features = ops.input('features', { maxRows: WINDOW_FRAMES, width: weights.input.inputs / STACK });
  let x = ops.layerNorm(ops.linear(ops.joinRows(features, STACK), weights.input), weights.norm);
  for (const block of weights.blocks) x = conformerBlock(ops, x, block, (qkv) => ops.attendSparse(qkv, block.sparse));
  return ops.linear(x, weights.output);
}

/** The same, as `readCtc` gives it. */
export function sketch<T>(ops: SketcherOps<T>, weights: SketcherWeights): { frames: T } {
  return { frames: ops.readCtc(sketchLogits(ops, weights), STACK) };
}
