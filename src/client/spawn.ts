import { sameOriginScript } from '../platform/worker-url.ts';

/** Starts a module worker from any origin. */
export function spawnWorker(url: string): Worker {
  return new Worker(sameOriginScript(url), { type: 'module' });
}
