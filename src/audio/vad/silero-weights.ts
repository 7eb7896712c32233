// Silero VAD's weights, read from its ONNX file and laid out as products over many chunks at once.
import { tapsFirst } from '../../ops/simd/panels.ts';
import type { Matrix } from '../../ops/weights.ts';
import { readConstants } from './onnx-constants.ts';

/** Each chunk is seen as this many frames, which overlap by half. */
const FRAMES = 4;
const FRAME_SIZE = 256;
export const STATE_SIZE = 128;

const TAPS = 3;
const STRIDES = [1, 2, 2, 1];
/** The first convolution is Winograd's F(4, 3), with 6 products for 10. These make each term's weights from the taps. */
const WINOGRAD = [
  [1 / 4, 0, 0],
  [-1 / 6, -1 / 6, -1 / 6],
  [-1 / 6, 1 / 6, -1 / 6],
  [1 / 24, 1 / 12, 1 / 6],
  [1 / 24, -1 / 12, 1 / 6],
  [0, 0, 1],
];
/** The floats that each term's 129 frequencies take. */
const FREQUENCY_ROOM = 132;
/** The most values that a chunk has between two layers. */
export const MAX_WIDTH = WINOGRAD.length * FREQUENCY_ROOM;
/** The branch of the shipped model that serves 16 kHz. */
const WEIGHT_PREFIX = 'If_0_then_branch__Inline_0__';

/** Some of a layer's outputs, from the inputs that start at `first`. */
export interface Dense {
  first: number;
  /** [outputs, inputs] */
  weight: Matrix;
  bias: Float32Array;
}

export interface SileroWeights {
  /** What a frame is multiplied by before its Fourier transform. */
  window: Float32Array;
  /** For each convolution, a part for each frame that it gives; for the first, one for each of Winograd's terms. */
  convolutions: Dense[][];
  /** The LSTM's gates from its input, with both biases, and from its hidden state. */
  gates: Dense;
  recurrent: Matrix;
  output: Dense;
}

/** A zero-padded convolution over `frames` frames. Each part leaves out the taps that fall on the padding. */
function convolutionParts(kernel: Float32Array, bias: Float32Array, frames: number, stride: number): Dense[] {
  const inputs = kernel.length / bias.length / TAPS;
  const { rows, width, data } = tapsFirst(kernel, inputs, TAPS);
  return Array.from({ length: Math.ceil(frames / stride) }, (_, index) => {
    const start = index * stride - 1;
    const [from, to] = [Math.max(0, -start) * inputs, Math.min(TAPS, frames - start) * inputs];
    const kept = new Float32Array(rows * (to - from));
    for (let row = 0; row < rows; row++)
      kept.set(data.subarray(row * width + from, row * width + to), row * (to - from));
    return { first: start * inputs + from, weight: { rows, width: to - from, data: kept }, bias };
  });
}

function winogradParts(kernel: Float32Array, bias: Float32Array): Dense[] {
  return WINOGRAD.map(([before, at, after], term) => {
    const data = new Float32Array(kernel.length / TAPS).map(
      (_, i) => before * kernel[TAPS * i] + at * kernel[TAPS * i + 1] + after * kernel[TAPS * i + 2],
    );
    const weight = { rows: bias.length, width: data.length / bias.length, data };
    // Every output frame adds the second term exactly once, so that term carries the bias.
    return { first: term * FREQUENCY_ROOM, weight, bias: term === 1 ? bias : new Float32Array(bias.length) };
  });
}

export function readSilero(shippedModel: Uint8Array): SileroWeights {
  const constants = readConstants(shippedModel);
  const floats = (name: string): Float32Array => {
    const bytes = constants.get(WEIGHT_PREFIX + name);
    if (!bytes) throw new Error(`it has no weight named ${name}`);
    return new Float32Array(bytes.slice().buffer);
  };
  const matrix = (name: string): Matrix => {
    const data = floats(`decoder.${name}`);
    return { rows: data.length / STATE_SIZE, width: STATE_SIZE, data };
  };

  const convolutions: Dense[][] = [];
  let frames = FRAMES;
  for (const [index, stride] of STRIDES.entries()) {
    const [kernel, bias] = ['weight', 'bias'].map((part) => floats(`encoder.${index}.reparam_conv.${part}`));
    convolutions.push(index === 0 ? winogradParts(kernel, bias) : convolutionParts(kernel, bias, frames, stride));
    frames = Math.ceil(frames / stride);
  }
  const hiddenBias = floats('decoder.rnn.bias_hh');
  const gateBias = floats('decoder.rnn.bias_ih').map((value, gate) => value + hiddenBias[gate]);
  return {
    // The basis is the window times each cosine and sine, and the first cosine is 1.
    window: floats('stft.forward_basis_buffer').slice(0, FRAME_SIZE),
    convolutions,
    gates: { first: 0, weight: matrix('rnn.weight_ih'), bias: gateBias },
    recurrent: matrix('rnn.weight_hh'),
    output: { first: 0, weight: matrix('decoder.2.weight'), bias: floats('decoder.decoder.2.bias') },
  };
}
