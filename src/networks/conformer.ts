import type { ConformerOps } from '../ops/ops.ts';
import type { Depthwise, Linear, Norm } from '../ops/weights.ts';

/** Half a step of a Swish network. The half is in `down`. */
export interface HalfStep {
  up: Linear;
  down: Linear;
  norm: Norm;
}

/** Four modules, each followed by its norm. */
export interface ConformerBlock {
  /** DeepNorm's weight on each residual. */
  alpha: number;
  first: HalfStep;
  attention: { qkv: Linear; out: Linear; norm: Norm };
  convolution: { up: Linear; depthwise: Depthwise; down: Linear; norm: Norm };
  second: HalfStep;
}

/** One block, each module wrapped in DeepNorm. `attend` takes rows of [query, key, value]. */
export function conformerBlock<T>(ops: ConformerOps<T>, input: T, block: ConformerBlock, attend: (qkv: T) => T): T {
  const { first, attention, convolution, second } = block;
  const deepNorm = (residual: T, inner: T, last: Linear, norm: Norm): T =>
    ops.layerNorm(ops.linear(inner, last), norm, { residual, weight: block.alpha });
  const halfStep = (x: T, { up, down, norm }: HalfStep): T =>
    deepNorm(x, ops.linear(x, up, { activation: 'swish' }), down, norm);

  let x = halfStep(input, first);
  x = deepNorm(x, attend(ops.linear(x, attention.qkv)), attention.out, attention.norm);
  const convolved = ops.convolveGated(ops.linear(x, convolution.up), convolution.depthwise);
  return halfStep(deepNorm(x, convolved, convolution.down, convolution.norm), second);
}
