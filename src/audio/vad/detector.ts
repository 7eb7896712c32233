import { INITIAL_STATE, type Judgement, type Silero } from './silero.ts';

/** Silero, in this worker or in another. The samples may be reused as soon as the call returns. */
export type AnySilero = (...input: Parameters<Silero>) => Judgement | Promise<Judgement>;

/** Finds speech in one stream of samples at 16 kHz. */
export class VoiceDetector {
  readonly #silero: AnySilero;
  #state = INITIAL_STATE;

  constructor(silero: AnySilero) {
    this.#silero = silero;
  }

  /** The probability of speech in each of the stream's next chunks. Each call must wait for the one before. */
  async judge(samples: Float32Array): Promise<Float32Array> {
    const { probabilities, state } = await this.#silero(samples, this.#state);
    this.#state = state;
    return probabilities;
  }
}
