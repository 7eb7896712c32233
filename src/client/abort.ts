import { SottoError } from '../errors.ts';

/** A job's own signal, whose reason is always a SottoError. */
export interface JobSignal {
  signal: AbortSignal;
  /** Call when the job is over. It also stops whatever the job left running. */
  finish(): void;
}

export function jobSignal(lifetime: AbortSignal, users: AbortSignal | undefined): JobSignal {
  const job = new AbortController();
  const follow = (source: AbortSignal | undefined, reason: () => unknown): void => {
    if (source?.aborted) job.abort(reason());
    else source?.addEventListener('abort', () => job.abort(reason()), { signal: job.signal });
  };
  const aborted = (): SottoError =>
    new SottoError('aborted', 'The work was stopped by its signal.', { cause: users?.reason });
  follow(lifetime, () => lifetime.reason);
  follow(users, aborted);
  return { signal: job.signal, finish: () => job.abort(aborted()) };
}
