// The voice network, as training/voices/network.py defines it. docs/speakers.md says how it is used.
import { WINDOW_FRAMES } from '../audio/types.ts';
import type { ConformerOps } from '../ops/ops.ts';
import type { Linear, Norm } from '../ops/weights.ts';
import { type ConvolutionModule, convolve, feedForward, type HalfStep } from './conformer.ts';

export const VOICE_MEL_BINS = 80;
/** The mel frames in one of its rows. */
export const VOICE_STACK = 4;

export interface VoiceWeights {
  alpha: number;
  input: Linear;
  norm: Norm;
  blocks: { convolution: ConvolutionModule; feedForward: HalfStep }[];
  widen: Linear;
  output: Linear;
}

/** Rows of log-mel frames, side by side, to vectors whose sum over some speech points to its speaker. */
export function embedVoice<T>(ops: ConformerOps<T>, weights: VoiceWeights): { vectors: T } {
  const { alpha, input, norm, blocks, widen, output } = weights;
  const mel = ops.input('mel', { maxRows: (2 * WINDOW_FRAMES) / VOICE_STACK, width: input.inputs });
  let x = ops.layerNorm(ops.linear(mel, input), norm);
  for (const block of blocks)
    x = feedForward(ops, convolve(ops, x, block.convolution, alpha), block.feedForward, alpha);
  return { vectors: ops.linear(ops.linear(x, widen, { activation: 'swish' }), output) };
}
