import { messageOf, SottoError } from '../errors.ts';

/** How long a download waits before it gives up. */
export interface Patience {
  /** A connection that delivers no data for this long counts as broken. */
  stallMs: number;
  /** The pause before each new try. A try that gets further than any before starts the list again. */
  pausesMs: readonly number[];
}

const PATIENCE: Patience = { stallMs: 15_000, pausesMs: [200, 600, 1500, 3000] };

/** A stall is counted in this many timer ticks, so that any time for which the tab was frozen counts as only one. */
const STALL_TICKS = 10;

export interface RetryOptions {
  signal?: AbortSignal;
  patience?: Patience;
  /** What to tell the user when every try has failed. */
  remedy: string;
  /** The longest total wait that a server may ask for, as with Retry-After. Such waits do not count as failed tries. */
  longestWaitMs?: number;
  onWait?: (ms: number) => void;
}

/** Such as "HTTP 403", with the server's own words if it gives them as the Hugging Face hub does. */
export function describeStatus({ status, headers }: Response): string {
  const message = headers.get('x-error-message');
  return `HTTP ${status}${message ? `: ${message}` : ''}`;
}

/** A temporary HTTP error. `waitMs` is how long the server asks the client to wait. */
class PassingFault extends Error {
  readonly waitMs: number;

  constructor(response: Response) {
    // Retry-After is a number of seconds or a date. The hub also gives seconds as the `t` of RateLimit.
    const { headers, status } = response;
    const limit = status === 429 ? headers.get('ratelimit')?.match(/\bt=(\d+)/)?.[1] : undefined;
    const when = headers.get('retry-after') ?? limit ?? '0';
    super(describeStatus(response));
    this.waitMs = (/^[\d.]+$/.test(when) ? 1000 * Number(when) : Date.parse(when) - Date.now()) || 0;
  }
}

/** Throws unless the response is a success: an error that `persist` retries if it is temporary, or else `refusal()`. */
export function checkStatus(response: Response, refusal: () => SottoError): void {
  const { ok, status } = response;
  if (!ok) throw status >= 500 || [408, 416, 429].includes(status) ? new PassingFault(response) : refusal();
}

/** A response's body, which tells `alive` how far it has got as it is read. */
export function readBody({ body }: Response, alive: (reached: number) => void): Response {
  let received = 0;
  const watched = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, output) {
      received += chunk.length;
      alive(received);
      output.enqueue(chunk);
    },
  });
  return new Response(body?.pipeThrough(watched));
}

/** Node's fetch hides the real reason in a chain of `cause`s. */
function innermostMessage(error: unknown): string {
  return (error instanceof Error && error.cause ? innermostMessage(error.cause) : '') || messageOf(error);
}

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', done);
      resolve();
    };
    const timer = setTimeout(done, ms);
    signal?.addEventListener('abort', done);
  });
}

/**
 * Repeats `attempt` to download `what`, until it succeeds, throws a SottoError, or patience runs out. An attempt calls
 * `alive` whenever data comes, with how far it has got.
 */
export async function persist<T>(
  what: string,
  { signal, patience = PATIENCE, remedy, longestWaitMs = 0, onWait }: RetryOptions,
  attempt: (signal: AbortSignal, alive: (reached: number) => void) => Promise<T>,
): Promise<T> {
  let furthest = 0;
  let waitedMs = 0;
  for (let failures = 0; ; failures++) {
    signal?.throwIfAborted();
    const stall = new AbortController();
    let askedMs = 0;
    let silentTicks = 0;
    const timer = setInterval(() => {
      if (++silentTicks >= STALL_TICKS) stall.abort(new Error('the connection stalled'));
    }, patience.stallMs / STALL_TICKS);
    const alive = (reached: number): void => {
      if (reached > furthest) [furthest, failures] = [reached, 0];
      silentTicks = 0;
    };
    try {
      return await attempt(signal ? AbortSignal.any([signal, stall.signal]) : stall.signal, alive);
    } catch (cause) {
      if (cause instanceof SottoError || signal?.aborted) throw cause;
      if (longestWaitMs > 0 && cause instanceof PassingFault) askedMs = Math.max(0, cause.waitMs);
      waitedMs += askedMs;
      if (waitedMs > longestWaitMs) {
        const advice = `The server asks for a pause of ${Math.ceil(askedMs / 1000)} s. Try again after that.`;
        throw new SottoError('network', `Could not download ${what} (${messageOf(cause)}). ${advice}`, { cause });
      }
      if (askedMs === 0 && failures >= patience.pausesMs.length) {
        throw new SottoError('network', `Could not download ${what} (${innermostMessage(cause)}). ${remedy}`, {
          cause,
        });
      }
    } finally {
      clearInterval(timer);
      stall.abort();
    }
    if (askedMs > 0) onWait?.(askedMs);
    await pause(askedMs || patience.pausesMs[failures], signal);
    if (askedMs > 0) failures--;
  }
}
