import { framesToEncode } from '../audio/types.ts';
import { encode, keyBiasFor } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { EncoderNetwork, Feeds } from '../ops/ops.ts';
import { rowsOf } from '../ops/reference/matrices.ts';
import { syntheticMatrix } from '../ops/webgpu/synthetic.ts';
import type { Matrix } from '../ops/weights.ts';

/** How far a row may lie from the processor's, as a share of its length. The two round their products differently. */
const TOLERANCE = 0.1;

/** The shortest window, and one whose rows fill no whole tile, which takes other shaders. */
const FRAMES = [framesToEncode(0), framesToEncode(0) + 2];

/** The encoder on short windows. It is cut to its first layer, which has the shapes and shaders of all the others. */
export function encoderTrial(weights: WhisperWeights): { network: EncoderNetwork<'features'>; runs: Feeds[] } {
  const cut = { ...weights, encoder: { ...weights.encoder, layers: weights.encoder.layers.slice(0, 1) } };
  const runs = FRAMES.map((frames) => {
    const mel = syntheticMatrix(2 * frames, weights.dimensions.melBins, 1);
    return { inputs: { mel, keyBias: keyBiasFor(frames, weights.tail) } };
  });
  return { network: (ops) => encode(ops, cut), runs };
}

/** Whether two providers' results agree in every row. A NaN agrees with nothing. */
export function isClose(actual: Matrix, expected: Matrix): boolean {
  const got = rowsOf(actual);
  const distanceOf = (row: Float32Array, index: number): number =>
    Math.hypot(...row.map((value, at) => value - got[index][at])) / Math.hypot(...row);
  return actual.rows === expected.rows && rowsOf(expected).every((row, index) => distanceOf(row, index) <= TOLERANCE);
}
