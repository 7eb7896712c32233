import { type Remote, transfer } from 'comlink';
import type { AudioWorker, HelpedReader } from '../workers/audio.ts';
import { assetUrl } from './assets.ts';
import { SupervisedWorker } from './supervised-worker.ts';

/** One each for the model, the reader and its helper. */
const MIN_CORES = 3;
/** Seconds of the recording after which a helper is worth starting. */
const MIN_SECONDS = 120;
/** A reader that works for more than this share of the time is what holds its job up. */
const MIN_BUSY_SHARE = 0.5;

/**
 * Gives a file's reader a second audio worker for voice detection, once that would make the job faster. The reader does
 * without it if it fails or dies, so nothing is lost and nobody is told.
 */
export class AudioHelper {
  readonly #reader: Remote<HelpedReader>;
  readonly #lifetime: AbortSignal;
  readonly #start: number;
  readonly #since = performance.now();
  #busyMs = 0;
  #worker?: SupervisedWorker<AudioWorker>;
  #mayStart = navigator.hardwareConcurrency >= MIN_CORES;

  /** `start` is the time in the recording at which the reader began. */
  constructor(reader: Remote<HelpedReader>, lifetime: AbortSignal, start = 0) {
    this.#reader = reader;
    this.#lifetime = lifetime;
    this.#start = start;
  }

  /** Tells it that the reader took `ms` for a step, which brought it to this time in the recording. */
  noteStep(ms: number, position: number): void {
    this.#busyMs += ms;
    const isBusy = this.#busyMs > MIN_BUSY_SHARE * (performance.now() - this.#since);
    if (!this.#mayStart || position - this.#start < MIN_SECONDS || !isBusy) return;
    this.#mayStart = false;
    this.#help().catch(() => {});
  }

  end(): void {
    this.#mayStart = false;
    this.#worker?.end(undefined);
  }

  async #help(): Promise<void> {
    const worker = new SupervisedWorker<AudioWorker>('audio', assetUrl('audioWorker'), this.#lifetime);
    const { port1, port2 } = new MessageChannel();
    this.#worker = worker;
    try {
      await worker.call(worker.api.init(assetUrl('vadModel')));
      await worker.call(worker.api.help(transfer(port1, [port1])));
      await worker.call(this.#reader.setHelper(transfer(port2, [port2])));
      // This fails when the worker ends, for whatever reason.
      await worker.call(new Promise(() => {}));
    } finally {
      this.end();
      await this.#reader.setHelper();
    }
  }
}
