import { type Remote, wrap } from 'comlink';
import type { AnySilero } from '../audio/vad/detector.ts';
import type { Silero } from '../audio/vad/silero.ts';
import { unlessAborted } from '../platform/abort.ts';

/** Runs Silero in a second worker while there is one, and else in this one. Both give the same bits. */
export class HelpedSilero {
  readonly #own: Silero;
  #helper?: { silero: Remote<Silero>; port: MessagePort; gone: AbortController };

  constructor(own: Silero) {
    this.#own = own;
  }

  /** Uses the helper at `port`, or none. Requests that the previous helper has not answered are run in this worker. */
  setHelper(port?: MessagePort): void {
    this.#helper?.gone.abort();
    this.#helper?.port.close();
    this.#helper = port && { silero: wrap<Silero>(port), port, gone: new AbortController() };
  }

  readonly judge: AnySilero = (samples, before) => {
    if (!this.#helper) return this.#own(samples, before);
    const copy = samples.slice();
    const { silero, gone } = this.#helper;
    return unlessAborted(silero(copy, before), gone.signal).catch(() => this.#own(copy, before));
  };
}
