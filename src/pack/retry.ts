import { messageOf, SottoError } from '../errors.ts';

/** How long a download waits before it gives up. */
export interface Patience {
  /** A connection that brings nothing for this long counts as broken. */
  stallMs: number;
  /** The pause before each new try. A try that gets further than any before starts the list again. */
  pausesMs: readonly number[];
}

const PATIENCE: Patience = { stallMs: 15_000, pausesMs: [200, 600, 1500, 3000] };

export interface RetryOptions {
  signal?: AbortSignal;
  patience?: Patience;
  /** What to tell the user when every try has failed. */
  remedy: string;
}

/** Throws unless the response is a success: a plain error if the fault may pass, and `refusal()` if it will not. */
export function checkStatus({ ok, status }: Response, refusal: () => SottoError): void {
  if (!ok) throw status >= 500 || [408, 416, 429].includes(status) ? new Error(`HTTP ${status}`) : refusal();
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
  { signal, patience = PATIENCE, remedy }: RetryOptions,
  attempt: (signal: AbortSignal, alive: (reached: number) => void) => Promise<T>,
): Promise<T> {
  let furthest = 0;
  for (let failures = 0; ; failures++) {
    signal?.throwIfAborted();
    const stall = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const alive = (reached: number): void => {
      if (reached > furthest) [furthest, failures] = [reached, 0];
      clearTimeout(timer);
      timer = setTimeout(() => stall.abort(new Error('the connection stalled')), patience.stallMs);
    };
    try {
      alive(0);
      return await attempt(signal ? AbortSignal.any([signal, stall.signal]) : stall.signal, alive);
    } catch (cause) {
      if (cause instanceof SottoError || signal?.aborted) throw cause;
      if (failures >= patience.pausesMs.length) {
        // Node's fetch keeps the real reason one level down.
        const reason = messageOf((cause instanceof Error && cause.cause) || cause) || messageOf(cause);
        throw new SottoError('network', `Could not download ${what} (${reason}). ${remedy}`, { cause });
      }
    } finally {
      clearTimeout(timer);
      stall.abort();
    }
    await pause(patience.pausesMs[failures], signal);
  }
}
