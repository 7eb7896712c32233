import { SottoError } from '../errors.ts';

/** Calls `then` when `signal` aborts, or at once if it has. The wait ends with `until`. */
export function onAbort(signal: AbortSignal, then: () => void, until?: AbortSignal): void {
  if (signal.aborted) then();
  else signal.addEventListener('abort', then, { signal: until });
}

/** A job's own controller, which the user's signal aborts with a SottoError. Aborting it stops what the job left running. */
export function jobControl(lifetime: AbortSignal, users: AbortSignal | undefined): AbortController {
  const job = new AbortController();
  const aborted = () => new SottoError('aborted', 'The work was stopped by its signal.', { cause: users?.reason });
  onAbort(lifetime, () => job.abort(lifetime.reason), job.signal);
  if (users) onAbort(users, () => job.abort(aborted()), job.signal);
  return job;
}
