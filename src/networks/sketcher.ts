// The sketcher: a Deep Sparse Conformer that spells a transcript from the encoder's output, as training/sketcher.py does.
import { WINDOW_FRAMES } from '../audio/types.ts';
import type { ConformerOps } from '../ops/ops.ts';
import type { Depthwise, Linear, Norm, SparseAttention } from '../ops/weights.ts';

/** The encoder's frames in one of the sketcher's rows. A row gives as many frames of CTC output. */
export const STACK = 2;

/** Half a step of a Swish network. The half is in `down`. */
interface HalfStep {
  up: Linear;
  down: Linear;
  norm: Norm;
}

/** Four modules, each followed by its norm. */
export interface ConformerBlock {
  first: HalfStep;
  attention: { qkv: Linear; sparse: SparseAttention; out: Linear; norm: Norm };
  convolution: { up: Linear; depthwise: Depthwise; down: Linear; norm: Norm };
  second: HalfStep;
}

export interface SketcherWeights {
  /** DeepNorm's weight on each residual. */
  alpha: number;
  input: Linear;
  norm: Norm;
  blocks: ConformerBlock[];
  output: Linear;
}

/** The input `features`, without the tail's rows, to CTC probabilities: [frames, symbols]. An odd last frame is dropped. */
export function sketch<T>(ops: ConformerOps<T>, weights: SketcherWeights): { frames: T } {
  const deepNorm = (residual: T, inner: T, last: Linear, norm: Norm): T =>
    ops.layerNorm(ops.linear(inner, last), norm, { residual, weight: weights.alpha });
  const halfStep = (x: T, { up, down, norm }: HalfStep): T =>
    deepNorm(x, ops.linear(x, up, { activation: 'swish' }), down, norm);
  const attend = (x: T, { qkv, sparse, out, norm }: ConformerBlock['attention']): T =>
    deepNorm(x, ops.attendSparse(ops.linear(x, qkv), sparse), out, norm);
  const convolve = (x: T, { up, depthwise, down, norm }: ConformerBlock['convolution']): T =>
    deepNorm(x, ops.convolveGated(ops.linear(x, up), depthwise), down, norm);

  const features = ops.input('features', { maxRows: WINDOW_FRAMES, width: weights.input.inputs / STACK });
  let x = ops.layerNorm(ops.linear(ops.joinRows(features, STACK), weights.input), weights.norm);
  for (const { first, attention, convolution, second } of weights.blocks) {
    x = halfStep(convolve(attend(halfStep(x, first), attention), convolution), second);
  }
  return { frames: ops.softmax(ops.linear(x, weights.output), STACK) };
}
