// A tab holds a lock for each transcript that it is working on. The browser frees them if the tab dies.
const PREFIX = 'sotto-work:';

/** Tells other tabs that a transcript is being made for as long as the work runs. */
export async function whileWorkingOn<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
  const { promise: ended, resolve } = Promise.withResolvers<void>();
  // Where storage is forbidden, so are locks; the work goes on without.
  navigator.locks?.request(PREFIX + id, () => ended).catch(() => undefined);
  try {
    return await work();
  } finally {
    resolve();
  }
}

/** The transcripts that any tab is making now. */
export async function idsInWork(): Promise<string[]> {
  const snapshot = await navigator.locks?.query().catch(() => undefined);
  return (snapshot?.held ?? []).flatMap(({ name }) => (name?.startsWith(PREFIX) ? name.slice(PREFIX.length) : []));
}
