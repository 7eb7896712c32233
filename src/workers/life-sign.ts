/**
 * Takes a lock that lasts as long as this worker does, and gives its name. No event tells a page that a worker was
 * killed, but it can wait for the lock. Undefined where there are no locks, as on an insecure page.
 */
export function holdLifeLock(): Promise<string | undefined> {
  return new Promise<string | undefined>((resolve, reject) => {
    const name = `sotto-worker-${crypto.randomUUID()}`;
    navigator.locks.request(name, () => new Promise(() => resolve(name))).catch(reject);
  }).catch(() => undefined);
}
