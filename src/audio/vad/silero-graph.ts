// Silero's own graph takes one chunk a run, and spends most of that run on its many small nodes. This is the same
// network with the same weights, laid out as a few matrix products over many chunks and one LSTM along them.
import { Graph, type SerializedGraph } from '../../ops/onnx/graph.ts';
import { readConstants } from './onnx-constants.ts';

/** Each chunk is seen as this many overlapping frames. */
export const FRAMES = 4;
export const FRAME_SIZE = 256;
export const STATE_SIZE = 128;

const FREQUENCIES = FRAME_SIZE / 2 + 1;
const KERNEL = 3;
const CONVOLUTIONS = [
  { outputs: 128, stride: 1 },
  { outputs: 64, stride: 2 },
  { outputs: 64, stride: 2 },
  { outputs: STATE_SIZE, stride: 1 },
];
/** The branch of the shipped model that serves 16 kHz. */
const WEIGHT_PREFIX = 'If_0_then_branch__Inline_0__';

/**
 * Inputs: `frames` [chunks × FRAMES, FRAME_SIZE], and `hidden` and `cell` [1, 1, STATE_SIZE].
 * Outputs, in order: a probability for each chunk, and the next `hidden` and `cell`.
 */
export function sileroGraph(shippedModel: Uint8Array): SerializedGraph {
  const constants = readConstants(shippedModel);
  const weight = (name: string): Float32Array => {
    const bytes = constants.get(WEIGHT_PREFIX + name);
    if (!bytes) throw new Error(`it has no weight named ${name}`);
    return new Float32Array(bytes.slice().buffer);
  };
  const graph = new Graph();
  const frames = graph.input('frames', ['frames', FRAME_SIZE]);
  const state = ['hidden', 'cell'].map((name) => graph.input(name, [1, 1, STATE_SIZE]));

  const basis = weight('stft.forward_basis_buffer');
  const squares = [0, 1].map((part) => {
    const rows = basis.subarray(part * FREQUENCIES * FRAME_SIZE, (part + 1) * FREQUENCIES * FRAME_SIZE);
    const values = graph.node('Gemm', [frames, graph.constant(rows, [FREQUENCIES, FRAME_SIZE])], { transB: 1 });
    return graph.node('Mul', [values, values]);
  });
  const magnitudes = graph.node('Sqrt', [graph.node('Add', squares)]);

  let features = graph.node('Reshape', [magnitudes, graph.integers(-1, FRAMES * FREQUENCIES)]);
  let steps = FRAMES;
  for (const [index, { outputs, stride }] of CONVOLUTIONS.entries()) {
    const kernel = weight(`encoder.${index}.reparam_conv.weight`);
    const bias = weight(`encoder.${index}.reparam_conv.bias`);
    const matrix = unroll(kernel, outputs, steps, stride);
    steps = Math.ceil(steps / stride);
    const biases = new Float32Array(steps * outputs).map((_, i) => bias[i % outputs]);
    const shape = [matrix.length / biases.length, biases.length];
    features = graph.node('Relu', [
      graph.node('Gemm', [features, graph.constant(matrix, shape), graph.constant(biases)]),
    ]);
  }

  const gates = (name: string): Float32Array => inOnnxGateOrder(weight(`decoder.rnn.${name}`));
  const [sequence, ...nextState] = graph.nodeWithOutputs(
    3,
    'LSTM',
    [
      graph.node('Reshape', [features, graph.integers(-1, 1, STATE_SIZE)]),
      graph.constant(gates('weight_ih'), [1, 4 * STATE_SIZE, STATE_SIZE]),
      graph.constant(gates('weight_hh'), [1, 4 * STATE_SIZE, STATE_SIZE]),
      graph.constant(Float32Array.of(...gates('bias_ih'), ...gates('bias_hh')), [1, 8 * STATE_SIZE]),
      '',
      ...state,
    ],
    { hidden_size: STATE_SIZE },
  );
  const logits = graph.node('Gemm', [
    graph.node('Relu', [graph.node('Reshape', [sequence, graph.integers(-1, STATE_SIZE)])]),
    graph.constant(weight('decoder.decoder.2.weight'), [STATE_SIZE, 1]),
    graph.constant(weight('decoder.decoder.2.bias')),
  ]);
  for (const output of [graph.node('Sigmoid', [logits]), ...nextState]) graph.output(output);
  return graph.serialize();
}

/** A zero-padded convolution [outputs, inputs, KERNEL] as one matrix [steps × inputs, output steps × outputs]. */
function unroll(kernel: Float32Array, outputs: number, steps: number, stride: number): Float32Array {
  const inputs = kernel.length / outputs / KERNEL;
  const outputSteps = Math.ceil(steps / stride);
  const matrix = new Float32Array(steps * inputs * outputSteps * outputs);
  for (let outputStep = 0; outputStep < outputSteps; outputStep++) {
    for (let tap = 0; tap < KERNEL; tap++) {
      const step = outputStep * stride + tap - 1;
      if (step < 0 || step >= steps) continue;
      for (let input = 0; input < inputs; input++) {
        const row = ((step * inputs + input) * outputSteps + outputStep) * outputs;
        for (let output = 0; output < outputs; output++) {
          matrix[row + output] = kernel[(output * inputs + input) * KERNEL + tap];
        }
      }
    }
  }
  return matrix;
}

/** PyTorch stacks an LSTM's gates as input, forget, cell, output; ONNX as input, output, forget, cell. */
function inOnnxGateOrder(stacked: Float32Array): Float32Array {
  const size = stacked.length / 4;
  const result = new Float32Array(stacked.length);
  for (const [to, from] of [0, 3, 1, 2].entries())
    result.set(stacked.subarray(from * size, (from + 1) * size), to * size);
  return result;
}
