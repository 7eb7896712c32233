import { framesToEncode } from '../audio/types.ts';
import { encode, keyBiasFor } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { EncoderNetwork, Feeds } from '../ops/ops.ts';
import { rowsOf } from '../ops/reference/matrices.ts';
import { syntheticMatrix } from '../ops/webgpu/synthetic.ts';
import type { Matrix } from '../ops/weights.ts';

/** How far a row may lie from the processor's, as a share of its length. The two round their products differently. */
const TOLERANCE = 0.1;

/** The encoder on the shortest window. It is cut to its first layer, which has the shapes and shaders of all others. */
export function encoderTrial(weights: WhisperWeights): { network: EncoderNetwork<'features'>; feeds: Feeds } {
  const cut = { ...weights, encoder: { ...weights.encoder, layers: weights.encoder.layers.slice(0, 1) } };
  const frames = framesToEncode(0);
  const mel = syntheticMatrix(2 * frames, weights.dimensions.melBins, 1);
  return { network: (ops) => encode(ops, cut), feeds: { inputs: { mel, keyBias: keyBiasFor(frames, weights.tail) } } };
}

/** Whether two providers' results agree in every row. A NaN agrees with nothing. */
export function isClose(actual: Matrix, expected: Matrix): boolean {
  const got = rowsOf(actual);
  const distanceOf = (row: Float32Array, index: number): number =>
    Math.hypot(...row.map((value, at) => value - got[index][at])) / Math.hypot(...row);
  return actual.rows === expected.rows && rowsOf(expected).every((row, index) => distanceOf(row, index) <= TOLERANCE);
}
