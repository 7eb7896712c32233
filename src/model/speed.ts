// Estimates a model's speed on a back end from a few of its matmuls, before anything else is compiled for it.
import { feedForward } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Feeds, Ops } from '../ops/ops.ts';
import { syntheticMatrix } from '../ops/webgpu/synthetic.ts';
import type { PassTimings } from './pass-costs.ts';

/** Estimates are for 10 s of audio. */
const FRAMES = 532;
const DRAFT_ROWS = 32;
/** Enough to fill a small GPU. */
const ENCODER_ROWS = 256;

/** In milliseconds. */
export interface Speed {
  encoder: number;
  /** Cross-attention's keys and values, which are made where the decoder runs. */
  memory: number;
  pass: PassTimings;
}

/** Some layers of one half of the model. */
export interface Sample {
  half: 'encoder' | 'decoder';
  network: <T>(ops: Ops<T>) => { y: T };
  feeds: Feeds;
}

/** A back end's way to time samples. */
export interface SampleTimer {
  roundTripMs: number;
  /** The milliseconds that each takes, without the round trip. */
  time(samples: Sample[]): Promise<number[]>;
}

/** A `rough` estimate takes a small part of the work, which suits a back end that may be very slow. */
export async function estimateSpeed(weights: WhisperWeights, timer: SampleTimer, rough: boolean): Promise<Speed> {
  const { dimensions, encoder, decoder } = weights;
  const { width, encoderLayers, decoderLayers, vocabulary } = dimensions;
  const sample = (half: Sample['half'], rows: number, layers: <T>(ops: Ops<T>, x: T) => T): Sample => ({
    half,
    network: (ops) => ({ y: layers(ops, ops.input('x', { maxRows: rows, width })) }),
    feeds: { inputs: { x: syntheticMatrix(rows, width, 1) } },
  });
  const [ofEncoder, ofDecoder] = [encoder.layers[0].feedForward, decoder.layers[0].feedForward];
  const encoderRows = rough ? DRAFT_ROWS : ENCODER_ROWS;
  const passes = [1, DRAFT_ROWS];
  const [encoderMs, ...times] = await timer.time([
    sample('encoder', encoderRows, (ops, x) => feedForward(ops, x, ofEncoder)),
    ...passes.map((rows) => sample('decoder', rows, (ops, x) => feedForward(ops, x, ofDecoder))),
    ...(rough ? [] : passes).map((rows) =>
      sample('decoder', rows, (ops, x) => ops.linear(x, decoder.embedding, { norm: decoder.norm })),
    ),
  ]);

  // The rest is scaled by the number of products for each row and each column of the width.
  const [encoderSample, decoderSample] = [2 * ofEncoder.up.outputs, 2 * ofDecoder.up.outputs];
  const msEach = (encoderMs * FRAMES) / encoderRows / encoderSample;
  const layers = decoderLayers * (decoderSample + 6 * width + 2 * FRAMES);
  const [one, many] = passes.map((_, at) => {
    const logitsMs = times[passes.length + at] ?? (times[at] * vocabulary) / decoderSample;
    return (times[at] * layers) / decoderSample + logitsMs;
  });
  const perRow = Math.max(0, (many - one) / (DRAFT_ROWS - 1));
  return {
    encoder: msEach * encoderLayers * (encoderSample + 4 * width + 2 * FRAMES),
    memory: msEach * decoderLayers * 2 * width,
    pass: { roundTrip: timer.roundTripMs, fixed: Math.max(0, one - perRow), perRow },
  };
}
