import type { WhisperWeights } from '../../src/networks/whisper-weights.ts';
import { syntheticLayer, syntheticMatrix, syntheticNorm } from '../../src/ops/webgpu/synthetic.ts';
import type { Convolution, Linear } from '../../src/ops/weights.ts';

const dimensions = {
  melBins: 128,
  width: 1280,
  encoderHeads: 20,
  encoderLayers: 32,
  decoderHeads: 20,
  decoderLayers: 4,
  vocabulary: 51866,
  textPositions: 448,
};

/** Random weights of large-v3-turbo's shape, with the tail's frames of another pack. */
export function turboWeights({ tail: { frames }, encoder }: WhisperWeights): WhisperWeights {
  const { width, melBins } = dimensions;
  const norm = syntheticNorm(width, 1);
  const made = new Map<string, Linear>();
  // Layers share their values here, and each is uploaded apart.
  function linear(outputs: number, inputs = width): Linear {
    const layer = made.get(`${outputs} ${inputs}`) ?? syntheticLayer(outputs, inputs, 2);
    made.set(`${outputs} ${inputs}`, layer);
    return { ...layer };
  }
  const convolution = (inputs: number): Convolution => {
    return { outputs: width, inputs, kernel: 3, weight: syntheticMatrix(width, 3 * inputs, 3).data, bias: norm.bias };
  };
  const layer = () => ({
    attention: { norm, qkv: linear(3 * width), out: linear(width) },
    cross: { norm, query: linear(width), keyValue: linear(2 * width), out: linear(width) },
    feedForward: { norm, up: linear(4 * width), down: linear(width, 4 * width) },
  });
  const layers = Array.from({ length: dimensions.encoderLayers }, layer);
  return {
    dimensions,
    encoder: {
      conv1: convolution(melBins),
      conv2: convolution(width),
      positions: syntheticMatrix(encoder.positions.rows, width, 4),
      layers,
      norm,
    },
    decoder: {
      embedding: linear(dimensions.vocabulary),
      positions: syntheticMatrix(dimensions.textPositions, width, 5),
      layers: Array.from({ length: dimensions.decoderLayers }, layer),
      norm,
    },
    tail: {
      frames,
      keysValues: layers.map((_, seed) => syntheticMatrix(frames.length, 2 * width, seed)),
      output: syntheticMatrix(frames.length, width, 6),
    },
    alignmentHeads: [4, 11, 3, 6, 11, 14].map((head, index) => [index < 2 ? 2 : 3, head]),
  };
}
