// What a GPU's encoder is compared with the processor's on, at each load.
import { framesToEncode } from '../audio/types.ts';
import { encode, keyBiasFor } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { EncoderNetwork, Feeds } from '../ops/ops.ts';
import { rowsOf } from '../ops/reference/matrices.ts';
import type { Matrix } from '../ops/weights.ts';
import { speechLikeMel } from './speech-like.ts';

export interface EncoderTrial {
  network: EncoderNetwork<'features'>;
  runs: Feeds[];
  /** Whether a run's result is close enough to the processor's. A NaN is close to nothing. */
  agrees(actual: Matrix, expected: Matrix): boolean;
}

const SHORTEST = framesToEncode(0);

/** `share` of the encoded rows must lie within `tolerance` of the processor's, as a share of their length. */
function trialOf(weights: WhisperWeights, lengths: number[], tolerance: number, share: number): EncoderTrial {
  const feedsOf = (frames: number): Feeds => ({
    inputs: { mel: speechLikeMel(frames, weights.dimensions.melBins), keyBias: keyBiasFor(frames, weights.tail) },
  });
  return {
    network: (ops) => encode(ops, weights),
    runs: lengths.map(feedsOf),
    agrees(actual, expected) {
      if (actual.rows !== expected.rows || !actual.data.every(Number.isFinite)) return false;
      const got = rowsOf(actual);
      const isFar = (row: Float32Array, index: number): boolean =>
        !(Math.hypot(...row.map((value, at) => value - got[index][at])) <= tolerance * Math.hypot(...row));
      return rowsOf(expected).filter(isFar).length <= (1 - share) * SHORTEST;
    },
  };
}

/**
 * A close check of the shaders. The first layer has those of all the others, and a window whose rows fill no whole tile
 * takes some of its own. The processor's coarser rounding alone moves a row of `tiny` by up to 0.09.
 */
export function firstLayerTrial(weights: WhisperWeights): EncoderTrial {
  const encoder = { ...weights.encoder, layers: weights.encoder.layers.slice(0, 1) };
  return trialOf({ ...weights, encoder }, [SHORTEST, SHORTEST + 2], 0.15, 1);
}

/**
 * A check of float16's range, which depends on every layer's weights. It is looser, since the two sides round
 * differently in each layer, and may rest their attention on different frames.
 */
export const allLayersTrial = (weights: WhisperWeights): EncoderTrial => trialOf(weights, [SHORTEST], 0.3, 0.9);
