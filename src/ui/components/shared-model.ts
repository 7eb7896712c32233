import { createTranscriber } from '../../client/transcriber.ts';
import type { LoadProgress, Transcriber, TranscriberOptions } from '../../client/types.ts';
import { asSottoError, SottoError, type Warning } from '../../errors.ts';
import { unlessAborted } from '../../platform/abort.ts';
import { Observable } from '../observable.ts';

export type BackendChoice = NonNullable<TranscriberOptions['backend']>;

const models = new Map<string, SharedModel>();

/** A URL that cannot be parsed is reported when the model loads. */
const resolved = (url: string): string =>
  URL.canParse(url, document.baseURI) ? new URL(url, document.baseURI).href : url;

/** A model that everything on the page shares. It loads when first needed, and is freed when its last holder lets go. */
export class SharedModel extends Observable {
  state: 'idle' | 'loading' | 'ready' | 'failed' = 'idle';
  progress: LoadProgress | undefined;
  transcriber: Transcriber | undefined;
  error: SottoError | undefined;
  warning: Warning | undefined;

  readonly url: string;
  readonly #backend: BackendChoice;
  readonly #hub: string | undefined;
  #holders = 0;
  #waiters = 0;
  #loading: Promise<Transcriber> | undefined;
  #abort = new AbortController();

  private constructor(url: string, backend: BackendChoice, hub: string | undefined) {
    super();
    this.url = url;
    this.#backend = backend;
    this.#hub = hub;
  }

  /** The model in a pack's folder, or in a repository of a hub. Nothing is fetched yet. */
  static for(address: string, backend: BackendChoice, hub?: string): SharedModel {
    const isOnHub = /^hf:/i.test(address);
    const [url, hubUrl] = isOnHub ? [address, hub ? resolved(hub) : undefined] : [resolved(address)];
    const key = [backend, url, hubUrl].map((part) => part?.replace(/\/$/, '')).join(' ');
    const model = models.get(key) ?? new SharedModel(url, backend, hubUrl);
    models.set(key, model);
    return model;
  }

  /** Keeps the model in memory until the result is released. */
  hold(): { release(): void } {
    this.#holders++;
    return {
      // An element that is only being moved takes hold again before the timer fires.
      release: () => void setTimeout(() => --this.#holders === 0 && this.unload()),
    };
  }

  /** Loads the model, or tries again after a failure. The download stops when every caller's signal has fired. */
  async load(signal?: AbortSignal): Promise<Transcriber> {
    this.#waiters++;
    try {
      signal?.throwIfAborted();
      this.#loading ??= this.#create();
      return await (signal ? unlessAborted(this.#loading, signal) : this.#loading);
    } catch (thrown) {
      throw signal?.aborted ? new SottoError('aborted', 'The job was cancelled.') : thrown;
    } finally {
      if (--this.#waiters === 0 && signal?.aborted && this.state === 'loading') this.unload();
    }
  }

  /** Stops a download, and frees the workers. */
  unload(): void {
    this.#abort.abort();
    this.#abort = new AbortController();
    void this.transcriber?.dispose();
    this.#loading = this.transcriber = undefined;
    this.#enter('idle');
  }

  async #create(): Promise<Transcriber> {
    const { signal } = this.#abort;
    this.progress = this.error = this.warning = undefined;
    this.#enter('loading');
    try {
      const transcriber = await createTranscriber({
        model: this.url,
        backend: this.#backend,
        ...(this.#hub && { hub: this.#hub }),
        signal,
        onProgress: (progress) => {
          this.progress = progress;
          this.notify();
        },
        onWarning: (warning) => {
          this.warning = warning;
          this.notify();
        },
      });
      if (signal.aborted) {
        await transcriber.dispose();
        throw new SottoError('aborted', 'Loading the model was cancelled.');
      }
      this.transcriber = transcriber;
      this.#enter('ready');
      return transcriber;
    } catch (thrown) {
      const error = asSottoError(thrown, 'internal', 'The model could not be loaded');
      if (!signal.aborted) {
        this.#loading = undefined;
        this.error = error;
        this.#enter('failed');
      }
      throw error;
    }
  }

  #enter(state: SharedModel['state']): void {
    this.state = state;
    this.notify();
  }
}
