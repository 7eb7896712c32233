// Fetches and converts a model from the hub. The page ends this worker afterwards, which frees all its memory at once.
import { expose } from 'comlink';
import type { Supplies } from '../convert/folder.ts';
import { fetchModel } from '../hub/fetch-model.ts';
import type { HubEvent } from '../hub/types.ts';
import { fetchAsset } from '../platform/fetch-asset.ts';
import { keepErrorCodes } from './errors-across.ts';
import { collectGarbage } from './garbage.ts';
import { holdLifeLock } from './life-sign.ts';
import { threadCount } from './processor.ts';

function suppliesAt(urls: Record<string, string>): Supplies {
  const fetched = new Map<string, Promise<Uint8Array>>();
  return {
    name: 'adapters',
    files: Object.keys(urls),
    has: (file) => Object.hasOwn(urls, file),
    read(file) {
      const bytes = fetched.get(file) ?? fetchAsset(urls[file], `adapters/${file}`, (whole) => whole);
      fetched.set(file, bytes);
      return bytes;
    },
  };
}

const hubWorker = {
  holdLifeLock,
  fetchModel: (url: string, supplyUrls: Record<string, string>, tell: (event: HubEvent) => void): Promise<void> =>
    fetchModel(url, {
      supplies: suppliesAt(supplyUrls),
      threads: threadCount(),
      tell(event) {
        // Each step of converting leaves a layer's output behind.
        if ('stage' in event && event.stage === 'convert') collectGarbage();
        tell(event);
      },
    }),
};

/** What the hub worker offers through comlink. */
export type HubWorker = typeof hubWorker;

keepErrorCodes();
expose(hubWorker);
