import { proxy } from 'comlink';
import { supplyUrls } from '../hub/supply-urls.ts';
import type { HubEvent } from '../hub/types.ts';
import type { HubWorker } from '../workers/hub.lazy.ts';
import { libraryUrl } from './assets.ts';
import { Supervisor } from './supervisor.ts';

/** Has a worker bring the model at an `hf://` URL into storage, and then ends that worker. */
export function fetchFromHub(url: string, lifetime: AbortSignal, onEvent: (event: HubEvent) => void): Promise<void> {
  const done = new AbortController();
  return new Supervisor<HubWorker>('hub', AbortSignal.any([lifetime, done.signal]), async () => {})
    .call((api) => api.fetchModel(url, supplyUrls(libraryUrl), proxy(onEvent)))
    .finally(() => done.abort());
}
