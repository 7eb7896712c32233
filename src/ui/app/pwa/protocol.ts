/** What a page asks of the service worker: to take over, or to store for use offline a file or those that most people need. */
export type WorkerRequest = { type: 'activate' } | { type: 'keep'; url: string } | { type: 'keep-usual' };

/** Where the share target posts to, relative to the app. */
export const SHARE_PATH = 'share';
/** The query that the app is opened with when shared files are waiting. */
export const SHARED_QUERY = '?shared';

/** Caches are named for the app's folder, since several copies may share an origin. */
export const cacheName = (purpose: 'app' | 'runtime' | 'index' | 'shared', scope: string): string =>
  `sotto-${purpose}-v1 ${scope}`;
