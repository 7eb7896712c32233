import type { ConformerOps } from '../ops/ops.ts';
import type { Depthwise, Linear, Norm } from '../ops/weights.ts';

/** Half a step of a Swish network. The half is in `down`. */
export interface HalfStep {
  up: Linear;
  down: Linear;
  norm: Norm;
}

export interface ConvolutionModule {
  up: Linear;
  depthwise: Depthwise;
  down: Linear;
  norm: Norm;
}

/** Four modules, each followed by its norm. */
export interface ConformerBlock {
  /** DeepNorm's weight on each residual. */
  alpha: number;
  first: HalfStep;
  attention: { qkv: Linear; out: Linear; norm: Norm };
  convolution: ConvolutionModule;
  second: HalfStep;
}

function deepNorm<T>(
  ops: ConformerOps<T>,
  residual: T,
  inner: T,
  last: { down: Linear; norm: Norm },
  alpha: number,
): T {
  return ops.layerNorm(ops.linear(inner, last.down), last.norm, { residual, weight: alpha });
}

export function feedForward<T>(ops: ConformerOps<T>, x: T, step: HalfStep, alpha: number): T {
  return deepNorm(ops, x, ops.linear(x, step.up, { activation: 'swish' }), step, alpha);
}

export function convolve<T>(ops: ConformerOps<T>, x: T, module: ConvolutionModule, alpha: number): T {
  return deepNorm(ops, x, ops.convolveGated(ops.linear(x, module.up), module.depthwise), module, alpha);
}

/** One block, each module wrapped in DeepNorm. `attend` takes rows of [query, key, value]. */
export function conformerBlock<T>(ops: ConformerOps<T>, input: T, block: ConformerBlock, attend: (qkv: T) => T): T {
  const { alpha, first, attention, convolution, second } = block;
  let x = feedForward(ops, input, first, alpha);
  x = deepNorm(ops, x, attend(ops.linear(x, attention.qkv)), { down: attention.out, norm: attention.norm }, alpha);
  return feedForward(ops, convolve(ops, x, convolution, alpha), second, alpha);
}
