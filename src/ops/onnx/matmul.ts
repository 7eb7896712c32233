import { levelsOf } from '../blocks.ts';
import type { Linear } from '../weights.ts';
import type { Graph } from './graph.ts';

const ZERO_POINT = 128;
/** The `accuracy_level` that allows INT8 activations. */
const INT8_ACCURACY = 4;

/**
 * Adds an INT8 layer, with its bias, as `MatMulNBits`. The WebGPU provider would silently run ONNX's integer matmuls on
 * the CPU. On a GPU with subgroups, other than Apple's, this operator rounds the activations to INT8 in blocks of 128.
 * Elsewhere they stay floats. `floats` makes a constant of the same type as `x`.
 */
export function blockMatmul(
  graph: Graph,
  x: string,
  layer: Linear,
  floats: (data: Float32Array, dimensions?: number[]) => string,
): string {
  const { scales, bias, outputs, inputs } = layer;
  const values = levelsOf(layer);
  const blockSize = inputs % 32 === 0 ? 32 : 16;
  const blocks = inputs / blockSize;
  const unsigned = new Uint8Array(values.length);
  for (let index = 0; index < values.length; index++) unsigned[index] = values[index] + ZERO_POINT;
  const blockScales = new Float32Array(outputs * blocks);
  for (const [output, scale] of scales.entries()) blockScales.fill(scale, output * blocks, (output + 1) * blocks);
  const weights = [graph.constant(unsigned, [outputs, blocks, blockSize]), floats(blockScales, [outputs, blocks])];
  // The two empty names stand for zero points and an order of the blocks.
  return graph.node('com.microsoft:MatMulNBits', [x, ...weights, ...(bias ? ['', '', floats(bias)] : [])], {
    K: inputs,
    N: outputs,
    bits: 8,
    block_size: blockSize,
    accuracy_level: INT8_ACCURACY,
  });
}
