import { DetectorGain, measure } from '../gain.ts';
import { CHUNK } from '../speech-spans.ts';
import type { Silero, SileroState } from './silero.ts';
import { FRAME_SIZE, FRAMES, STATE_SIZE } from './silero-graph.ts';

/** Silero sees each chunk after this many samples of the one before, and followed by as many in mirror image. */
const CONTEXT = 64;

/** Finds speech in one stream of samples at 16 kHz. */
export class VoiceDetector {
  readonly #silero: Silero;
  readonly #gain = new DetectorGain();
  readonly #chunk = new Float32Array(CONTEXT + CHUNK);
  readonly #padded = new Float32Array(CONTEXT + CHUNK + CONTEXT);
  #state: SileroState = { hidden: new Float32Array(STATE_SIZE), cell: new Float32Array(STATE_SIZE) };

  constructor(silero: Silero) {
    this.#silero = silero;
  }

  /** The probability of speech in each of the stream's next chunks. */
  async judge(samples: Float32Array): Promise<Float32Array> {
    const chunks = samples.length / CHUNK;
    const frames = new Float32Array(chunks * FRAMES * FRAME_SIZE);
    for (let chunk = 0; chunk < chunks; chunk++) {
      const padded = this.#prepare(samples.subarray(chunk * CHUNK, (chunk + 1) * CHUNK));
      for (let frame = 0; frame < FRAMES; frame++) {
        const start = (frame * FRAME_SIZE) / 2;
        frames.set(padded.subarray(start, start + FRAME_SIZE), (chunk * FRAMES + frame) * FRAME_SIZE);
      }
    }
    const { probabilities, state } = await this.#silero(frames, this.#state);
    this.#state = state;
    return probabilities;
  }

  #prepare(samples: Float32Array): Float32Array {
    const chunk = this.#chunk;
    const padded = this.#padded;
    chunk.copyWithin(0, CHUNK);
    chunk.set(samples, CONTEXT);
    const { mean, level } = measure(chunk);
    const gain = this.#gain.next(level);
    // An offset from zero must not be raised along with the sound.
    const offset = mean * Math.min(0, 1 - gain);
    for (let i = 0; i < chunk.length; i++) padded[i] = chunk[i] * gain + offset;
    for (let i = 0; i < CONTEXT; i++) padded[chunk.length + i] = padded[chunk.length - 2 - i];
    return padded;
  }
}
