// One INT8 layer, as the node that each provider runs well.
import { levelsOf } from '../blocks.ts';
import type { Linear } from '../weights.ts';
import type { Graph } from './graph.ts';

const ZERO_POINT = 128;
/** The `accuracy_level` that allows INT8 activations. */
const INT8_ACCURACY = 4;

function transposed(layer: Linear): Int8Array {
  const { outputs, inputs } = layer;
  const values = levelsOf(layer);
  const result = new Int8Array(values.length);
  const TILE = 64;
  for (let first = 0; first < outputs; first += TILE) {
    const last = Math.min(outputs, first + TILE);
    for (let input = 0; input < inputs; input++) {
      for (let output = first; output < last; output++)
        result[input * outputs + output] = values[output * inputs + input];
    }
  }
  return result;
}

/** Rows as bytes around `ZERO_POINT`, and the step of each row. */
export interface QuantizedRows {
  bytes: string;
  steps: string;
}

/** onnxruntime's own dynamic quantization has one scale for the whole tensor, so rows are scaled around it. */
export function quantizeRows(graph: Graph, x: string): QuantizedRows {
  const peaks = graph.node('ReduceMax', [graph.node('Abs', [x]), graph.integers(1)]);
  const steps = graph.node('Div', [graph.node('Max', [peaks, graph.scalar(1e-20)]), graph.scalar(127)]);
  const zero = graph.constant(Uint8Array.of(ZERO_POINT), []);
  return { bytes: graph.node('QuantizeLinear', [graph.node('Div', [x, steps]), graph.scalar(1), zero]), steps };
}

/** For the CPU provider, where `MatMulNBits` is many times slower. */
export function integerMatmul(graph: Graph, { bytes, steps }: QuantizedRows, layer: Linear): string {
  const product = graph.node('com.microsoft:MatMulIntegerToFloat', [
    bytes,
    graph.constant(transposed(layer), [layer.inputs, layer.outputs]),
    graph.scalar(1),
    graph.constant(layer.scales),
    graph.constant(Uint8Array.of(ZERO_POINT), []),
  ]);
  return graph.node('Mul', [product, steps]);
}

/**
 * For the WebGPU provider, which would silently hand integer matmuls to the CPU. On a device with subgroups, but for
 * Apple's, it rounds each 128 activations to INT8 and takes integer dot products. Elsewhere they stay float.
 * It adds the bias too. `floats` makes a constant of the same type as `x`.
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
