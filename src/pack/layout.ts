import { WINDOW_FRAMES } from '../audio/types.ts';
import type {
  DecoderWeights,
  EncoderWeights,
  FeedForwardWeights,
  SelfAttentionWeights,
  WhisperDimensions,
} from '../networks/whisper-weights.ts';
import type { Convolution, Linear, Matrix, Norm } from '../ops/weights.ts';

/** Hands out a model's parts by their names in a pack. It throws if a part is absent or has another shape. */
export interface PartReader {
  floats(name: string, shape: number[]): Float32Array;
  /** The size of one axis of a tensor. */
  size(name: string, axis: number): number;
  linear(name: string, outputs: number, inputs: number): Linear;
}

const KERNEL = 3;

/** A float matrix. */
export function readMatrix(parts: PartReader, name: string, rows: number, width: number): Matrix {
  return { rows, width, data: parts.floats(name, [rows, width]) };
}

function readNorm(parts: PartReader, name: string, width: number): Norm {
  return { gain: parts.floats(`${name}.norm.gain`, [width]), bias: parts.floats(`${name}.norm.bias`, [width]) };
}

function readConvolution(parts: PartReader, name: string, outputs: number, inputs: number): Convolution {
  const weight = parts.floats(`${name}.weight`, [outputs, inputs, KERNEL]);
  return { outputs, inputs, kernel: KERNEL, weight, bias: parts.floats(`${name}.bias`, [outputs]) };
}

function readAttention(parts: PartReader, name: string, width: number): SelfAttentionWeights {
  return {
    norm: readNorm(parts, name, width),
    qkv: parts.linear(`${name}.qkv`, 3 * width, width),
    out: parts.linear(`${name}.out`, width, width),
  };
}

function readFeedForward(parts: PartReader, name: string, width: number): FeedForwardWeights {
  const hidden = parts.size(`${name}.up.weight`, 0);
  return {
    norm: readNorm(parts, name, width),
    up: parts.linear(`${name}.up`, hidden, width),
    down: parts.linear(`${name}.down`, width, hidden),
  };
}

/** Gathers the encoder's weights, from a pack or from a checkpoint. */
export function readEncoder(parts: PartReader, { width, melBins, encoderLayers }: WhisperDimensions): EncoderWeights {
  return {
    conv1: readConvolution(parts, 'encoder.conv1', width, melBins),
    conv2: readConvolution(parts, 'encoder.conv2', width, width),
    positions: readMatrix(parts, 'encoder.positions', WINDOW_FRAMES, width),
    layers: Array.from({ length: encoderLayers }, (_, layer) => ({
      attention: readAttention(parts, `encoder.${layer}.attention`, width),
      feedForward: readFeedForward(parts, `encoder.${layer}.feedForward`, width),
    })),
    norm: readNorm(parts, 'encoder', width),
  };
}

/** Gathers the decoder's weights, from a pack or from a checkpoint. */
export function readDecoder(parts: PartReader, dimensions: WhisperDimensions): DecoderWeights {
  const { width, vocabulary, textPositions, decoderLayers } = dimensions;
  return {
    embedding: parts.linear('decoder.embedding', vocabulary, width),
    positions: readMatrix(parts, 'decoder.positions', textPositions, width),
    layers: Array.from({ length: decoderLayers }, (_, layer) => ({
      attention: readAttention(parts, `decoder.${layer}.attention`, width),
      cross: {
        norm: readNorm(parts, `decoder.${layer}.cross`, width),
        query: parts.linear(`decoder.${layer}.cross.query`, width, width),
        keyValue: parts.linear(`decoder.${layer}.cross.keyValue`, 2 * width, width),
        out: parts.linear(`decoder.${layer}.cross.out`, width, width),
      },
      feedForward: readFeedForward(parts, `decoder.${layer}.feedForward`, width),
    })),
    norm: readNorm(parts, 'decoder', width),
  };
}
