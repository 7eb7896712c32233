/** Seeded random matrices, layers and whole decoders. */
import { packBlocks, widthAt } from '../../src/ops/blocks.ts';
import { matrixOf } from './reference-ops.ts';

export function createRandom(seed) {
  let state = seed * 7919 + 1;
  const unit = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
  const between = (low, high) => low + (high - low) * unit();
  const below = (limit) => Math.floor(unit() * limit);
  const floats = (length, low = -1, high = 1) => Float32Array.from({ length }, () => between(low, high));
  const matrix = (rows, width, size = 1) => matrixOf(rows, width, () => between(-size, size));
  const norm = (width) => ({ gain: floats(width, 0.5, 1.5), bias: floats(width, -0.3, 0.3) });

  /** A layer that keeps the size of its input, roughly. */
  function linear(outputs, inputs, { bias = true, inputScales = true } = {}) {
    const scale = 1 / (73 * Math.sqrt(inputs));
    return {
      outputs,
      inputs,
      values: new Int8Array(outputs * inputs).map(() => below(255) - 127),
      scales: floats(outputs, 0.5 * scale, 1.5 * scale),
      ...(bias && { bias: floats(outputs, -0.5, 0.5) }),
      ...(inputScales && { inputScales: floats(inputs, 0.5, 1.5) }),
    };
  }

  /** A layer in blocks, with any index and any code that its width allows. */
  function blocks(outputs, inputs, bits) {
    const widths = { bits, fineBlocks: below((outputs * inputs) / 32) };
    const indices = new Uint8Array(outputs * inputs).map((_, at) =>
      below(Math.min(255, 2 ** widthAt(at >> 5, widths))),
    );
    const codes = new Uint8Array(indices.length / 32).map((_, at) => below(Math.min(16, 256 >> widthAt(at, widths))));
    return { ...linear(outputs, inputs), values: packBlocks(indices, codes, widths) };
  }

  /** A `DecoderModel`. */
  function decoderModel({ width, heads, layers, vocabulary, textPositions = 448 }) {
    const layer = () => ({
      attention: { norm: norm(width), qkv: linear(3 * width, width), out: linear(width, width) },
      cross: {
        norm: norm(width),
        query: linear(width, width),
        keyValue: linear(2 * width, width),
        out: linear(width, width),
      },
      feedForward: { norm: norm(width), up: linear(4 * width, width), down: linear(width, 4 * width) },
    });
    return {
      dimensions: { width, decoderHeads: heads, decoderLayers: layers, vocabulary, textPositions },
      decoder: {
        embedding: linear(vocabulary, width, { bias: false }),
        positions: matrix(textPositions, width, 0.1),
        layers: Array.from({ length: layers }, layer),
        norm: norm(width),
      },
      alignmentHeads: [
        [layers - 1, 0],
        [layers - 1, heads - 1],
      ],
    };
  }

  const lowRank = (outputs, inputs, rank) => ({
    down: matrix(rank, inputs, inputs ** -0.5),
    up: matrix(rank, outputs, rank ** -0.5),
  });

  /** `DenoiserWeights`. */
  function denoiser({ width, layers }, rank = 32) {
    const layer = () => ({ qkv: lowRank(3 * width, width, rank), query: lowRank(width, width, rank) });
    return { kinds: matrix(3, width, 0.1), layers: Array.from({ length: layers }, layer) };
  }

  return { between, below, floats, matrix, norm, linear, blocks, lowRank, decoderModel, denoiser };
}

export const range = (length, first = 0) => Array.from({ length }, (_, index) => first + index);

/** A pass over `tokens` from position `first`, each row in the slot of its position and seeing all up to it. */
export function causalPass(tokens, { first = 0, scored = tokens.length, topK = 1 } = {}) {
  const rows = tokens.map((token, index) => {
    const position = first + index;
    return { token, position, slot: position, visible: range(position + 1), filter: 0, probe: token };
  });
  return { rows, scored, topK };
}
