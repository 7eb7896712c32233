// The GPU memory that a model takes, in bytes. `npm run bench -- gpu-memory` measures it.
import { WINDOW_FRAMES } from '../audio/types.ts';
import type { WhisperDimensions } from '../networks/whisper-weights.ts';
import { MAX_LANES } from '../ops/ops.ts';

/** The slots of a prompt, a text and a draft. Beams take more. */
const USUAL_SLOTS = 512;
/** How many matrices of a whole window's rows are held, with those that are kept for reuse. */
const MATRICES = { encoder: 45, decoder: 20 };
const MAX_BATCH_BYTES = 1.3e8;

const matrixBytes = ({ width }: WhisperDimensions): number => 4 * WINDOW_FRAMES * width;

/** One window's keys and values, in 16 bits. */
const laneBytes = ({ width, decoderLayers }: WhisperDimensions): number =>
  4 * width * decoderLayers * (USUAL_SLOTS + WINDOW_FRAMES);

const decoderWeightBytes = ({ width, decoderLayers, vocabulary }: WhisperDimensions): number =>
  (16 * width * decoderLayers + vocabulary) * width;

/** The most windows in a batch. Those after the first may take as much room as the weights that they share. */
export function mostLanes(dimensions: WhisperDimensions): number {
  const room = Math.min(MAX_BATCH_BYTES, decoderWeightBytes(dimensions));
  return Math.min(MAX_LANES, 1 + Math.floor(room / laneBytes(dimensions)));
}

/** A weight is a byte, and each 32 of them have a float for a scale. */
export const encoderBytes = (dimensions: WhisperDimensions): number =>
  (9 / 8) * 12 * dimensions.width ** 2 * dimensions.encoderLayers + MATRICES.encoder * matrixBytes(dimensions);

export const decoderBytes = (dimensions: WhisperDimensions): number =>
  decoderWeightBytes(dimensions) +
  mostLanes(dimensions) * laneBytes(dimensions) +
  MATRICES.decoder * matrixBytes(dimensions);

/** The embedding, or a whole window inside a feed-forward layer. */
export const largestBufferBytes = (dimensions: WhisperDimensions): number =>
  Math.max(dimensions.width * dimensions.vocabulary, 4 * matrixBytes(dimensions));
