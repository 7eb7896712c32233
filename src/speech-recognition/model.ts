import { checked, packUrlOf } from '../client/options.ts';
import { createTranscriber } from '../client/transcriber.ts';
import type { MicrophoneOptions, Transcriber, TranscriberOptions } from '../client/types.ts';

/** Options of `configure`: those of `createTranscriber` and of `openMicrophone`. */
export interface Configuration extends TranscriberOptions, MicrophoneOptions {}

/** A model that no session has used for this long is freed. */
const IDLE_MS = 5 * 60_000;
/** Pages start again at every `end`, and must not fetch a missing model in a tight loop. */
const RETRY_MS = 1000;

/** The model of one configuration, which all sessions share. */
export class ConfiguredModel {
  readonly microphone: MicrophoneOptions;
  readonly options: TranscriberOptions;
  /** Set while the model is in memory. */
  transcriber: Transcriber | undefined;
  #loading: Promise<Transcriber> | undefined;
  #unloading = new AbortController();
  #cooledDown: Promise<unknown> | undefined;
  #users = 0;
  #idleMs = IDLE_MS;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor({ deviceId, rawAudio, ...options }: Configuration) {
    this.microphone = { deviceId, rawAudio };
    this.options = options;
  }

  get url(): string {
    return packUrlOf(this.options);
  }

  get isLoading(): boolean {
    return !!this.#loading && !this.transcriber;
  }

  /** Loads the model if need be, and keeps it until `work` settles. */
  async use<T>(work: (loading: Promise<Transcriber>) => Promise<T>): Promise<T> {
    this.#users++;
    clearTimeout(this.#timer);
    try {
      this.#loading ??= this.#load();
      return await work(this.#loading);
    } finally {
      this.#users--;
      this.#freeWhenIdle();
    }
  }

  /** Frees the model as soon as no session uses it. */
  retire(): void {
    this.#idleMs = 0;
    this.#freeWhenIdle();
  }

  async #load(): Promise<Transcriber> {
    const unloading = this.#unloading.signal;
    const signal = AbortSignal.any([unloading, ...(this.options.signal ? [this.options.signal] : [])]);
    try {
      await this.#cooledDown;
      this.transcriber = await createTranscriber({ ...this.options, signal });
      return this.transcriber;
    } catch (thrown) {
      if (!unloading.aborted) this.#loading = undefined;
      this.#cooledDown = new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      throw thrown;
    }
  }

  #freeWhenIdle(): void {
    clearTimeout(this.#timer);
    if (this.#users > 0 || !this.#loading) return;
    this.#timer = setTimeout(() => {
      // A slow download goes on, unless another model has been chosen.
      if (this.isLoading && this.#idleMs > 0) return this.#freeWhenIdle();
      this.#unloading.abort();
      this.#unloading = new AbortController();
      void this.transcriber?.dispose();
      this.#loading = this.transcriber = undefined;
    }, this.#idleMs);
  }
}

let current = new ConfiguredModel({});

export const configuredModel = (): ConfiguredModel => current;

/**
 * Chooses the model and the microphone for every `SpeechRecognition`, in place of any earlier choice. Nothing is
 * fetched yet, and a running session keeps what it has.
 *
 * @example
 * configure({ model: '/models/base/' });
 */
export function configure(configuration: Configuration = {}): void {
  checked('configure', configuration);
  current.retire();
  current = new ConfiguredModel(configuration);
}
