import { DetectorGain } from '../gain.ts';
import { CONTEXT, initialState, type Silero } from './silero.ts';

/** Finds speech in one stream of samples at 16 kHz. */
export class VoiceDetector {
  readonly #silero: Silero;
  readonly #stream = { context: new Float32Array(CONTEXT), gain: new DetectorGain(), state: initialState() };

  constructor(silero: Silero) {
    this.#silero = silero;
  }

  /** The probability of speech in each of the stream's next chunks. */
  async judge(samples: Float32Array): Promise<Float32Array> {
    return this.#silero(samples, this.#stream);
  }
}
