import { type Remote, wrap } from 'comlink';
import { asSottoError, hasCode, SottoError } from '../errors.ts';
import { unlessAborted } from '../platform/abort.ts';
import { persist } from '../platform/retry.ts';
import { sameOriginScript } from '../platform/worker-url.ts';
import { keepErrorCodes } from '../workers/errors-across.ts';
import { onAbort } from './abort.ts';
import { assetUrl } from './assets.ts';

/** Work that brings down this many workers is given up. */
const MAX_ATTEMPTS = 3;
/** A script's download cannot be watched, so `stallMs` is the time allowed for all of it. */
const SCRIPT_RETRIES = {
  patience: { stallMs: 30_000, pausesMs: [200, 600] },
  remedy: 'Check the connection and try again.',
};

const loadingAdvice = (url: string): string =>
  "Check that it is served, and that the page's CSP allows it." +
  (url.includes('/node_modules/')
    ? " On Vite's development server, set optimizeDeps: { exclude: ['sotto-asr'] }."
    : '');

type WorkerName = 'model' | 'audio' | 'hub';

export const isBreakdown = (thrown: unknown): boolean => hasCode(thrown, 'worker-failed', 'backend-failed');

/** Repeats `attempt` when a worker breaks down under it. */
export async function outlastBreakdowns<T>(attempt: (isLast: boolean) => Promise<T>): Promise<T> {
  for (let count = 1; count < MAX_ATTEMPTS; count++) {
    try {
      return await attempt(false);
    } catch (thrown) {
      if (!isBreakdown(thrown)) throw thrown;
    }
  }
  return attempt(true);
}

/** Starts a worker. Aborting `life` ends the worker, and the worker's death aborts `life`. */
function spawn<Api>(name: WorkerName, life: AbortController): Promise<Remote<Api>> {
  const [url, { signal }] = [assetUrl(`${name}Worker`), life];
  const died = (cause: string): void => life.abort(new SottoError('worker-failed', `The ${name} worker ${cause}`));
  keepErrorCodes();
  let worker: Worker | undefined;
  onAbort(signal, () => worker?.terminate());
  return persist(`the ${name} worker at ${url}`, { ...SCRIPT_RETRIES, signal }, async (stalled) => {
    worker?.terminate();
    try {
      worker = new Worker(sameOriginScript(url), { type: 'module' });
    } catch (thrown) {
      throw asSottoError(thrown, 'worker-failed', `The ${name} worker could not be started from ${url}`);
    }
    worker.addEventListener('error', (event) => {
      event.preventDefault();
      died(event.message ? `failed: ${event.message}` : `could not be loaded from ${url}. ${loadingAdvice(url)}`);
    });
    const api = wrap<{ holdLifeLock(): string | undefined }>(worker);
    const lock = await unlessAborted(api.holdLifeLock(), stalled);
    if (lock)
      navigator.locks.request(lock, { signal }, () => died('stopped, perhaps for lack of memory.')).catch(() => {});
    return api as unknown as Remote<Api>;
  });
}

/** Starts a worker when one is needed, and again after it has died. Its calls fail, and never hang, when it dies. */
export class Supervisor<Api> {
  readonly #spawn: () => { life: AbortController; ready: Promise<Remote<Api>> };
  #current?: { life: AbortController; ready: Promise<Remote<Api>> };

  /** `setUp` runs in each new worker before any call. The worker ends when `lifetime` aborts. */
  constructor(name: WorkerName, lifetime: AbortSignal, setUp: (api: Remote<Api>) => Promise<void>) {
    this.#spawn = () => {
      const life = new AbortController();
      onAbort(lifetime, () => life.abort(lifetime.reason), life.signal);
      const ready = spawn<Api>(name, life).then((api) => setUp(api).then(() => api));
      ready.catch((thrown: unknown) => life.abort(thrown));
      return { life, ready };
    };
  }

  /** Why the last worker died, until a new one is started. */
  get causeOfDeath(): unknown {
    return this.#current?.life.signal.reason;
  }

  start(): Promise<void> {
    return this.call(() => {});
  }

  /** Does `work` with the running worker, or with a new one. */
  call<T>(work: (api: Remote<Api>, life: AbortController) => Promise<T> | T): Promise<T> {
    if (!this.#current || this.causeOfDeath) this.#current = this.#spawn();
    const { life, ready } = this.#current;
    return unlessAborted(
      ready.then((api) => work(api, life)),
      life.signal,
    );
  }

  /** A call that may be lost. It does not replace a worker that has died, and its failure is ignored. */
  tell(work: (api: Remote<Api>) => Promise<void>): void {
    if (!this.causeOfDeath) this.call(work).catch(() => {});
  }
}
