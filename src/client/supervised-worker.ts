import { type Remote, wrap } from 'comlink';
import { asSottoError, SottoError } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { sameOriginScript } from '../platform/worker-url.ts';
import { keepErrorCodes } from '../workers/errors-across.ts';

interface Supervisable {
  holdLifeLock(): Promise<string | undefined>;
}

/** A worker whose calls fail, and never hang, once it is dead. */
export class SupervisedWorker<Api extends Supervisable> {
  readonly api: Remote<Api>;
  readonly #worker: Worker;
  readonly #life = new AbortController();

  /** The worker ends when `lifetime` aborts. */
  constructor(name: string, url: string, lifetime: AbortSignal) {
    lifetime.throwIfAborted();
    keepErrorCodes();
    try {
      this.#worker = new Worker(sameOriginScript(url), { type: 'module' });
    } catch (thrown) {
      throw asSottoError(thrown, 'worker-failed', `The ${name} worker could not be started from ${url}`);
    }
    this.api = wrap<Api>(this.#worker);
    const { signal } = this.#life;
    lifetime.addEventListener('abort', () => this.end(lifetime.reason), { signal });
    const died = (cause: string): void => this.end(new SottoError('worker-failed', `The ${name} worker ${cause}`));
    this.#worker.addEventListener('error', (event) => {
      event.preventDefault();
      if (event.message) died(`failed: ${event.message}`);
      else died(`could not be loaded from ${url}. Check that it is served, and that the page's CSP allows it.`);
    });
    this.call((this.api as unknown as Supervisable).holdLifeLock())
      .then(async (lock) => {
        if (lock) await navigator.locks.request(lock, { signal }, () => died('stopped, perhaps for lack of memory.'));
      })
      .catch(() => {});
  }

  get dead(): boolean {
    return this.#life.signal.aborted;
  }

  get causeOfDeath(): unknown {
    return this.#life.signal.reason;
  }

  /** Waits for an answer from the worker, or from an object in it. */
  call<T>(answer: Promise<T>): Promise<T> {
    return unlessAborted(answer, this.#life.signal);
  }

  /** Ends the worker, and fails its calls with `reason`. */
  end(reason: unknown): void {
    this.#life.abort(reason);
    this.#worker.terminate();
  }
}
