import type { PackAddress } from './address.ts';
import { type DownloadOptions, downloadFile } from './download.ts';
import { type PackFile, totalBytes } from './manifest.ts';
import type { PackStore } from './storage.ts';
import type { PackLoadOptions } from './types.ts';

/** Under HTTP/1.1's six connections, so that no request waits in the browser's queue and seems to have stalled. */
const PARALLEL_DOWNLOADS = 4;
const PROGRESS_STEPS = 200;

/** Where a pack's files come from. */
export interface Source {
  address: PackAddress;
  store: PackStore;
}

export type StoredReader = (file: PackFile) => Promise<Uint8Array | undefined>;

export async function fetchAndStore({ address, store }: Source, file: PackFile, options: DownloadOptions) {
  // The HTTP cache would only hold a second copy.
  const cache = (await store.isAvailable()) ? 'no-store' : 'default';
  const bytes = await downloadFile(address, file, { ...options, cache });
  await store.write(file, bytes);
  return bytes;
}

/** Takes what it can from storage, and downloads the rest. */
export async function gather(source: Source, files: PackFile[], readStored: StoredReader, options: PackLoadOptions) {
  const total = totalBytes(files);
  const progress = files.map(() => ({ bytes: 0 }));
  let reported = Number.NEGATIVE_INFINITY;
  const report = (index: number, bytes: number): void => {
    progress[index].bytes = Math.max(progress[index].bytes, bytes);
    const loaded = totalBytes(progress);
    if (loaded === reported || (loaded < total && loaded < reported + total / PROGRESS_STEPS)) return;
    reported = loaded;
    options.onProgress?.(loaded, total);
  };
  report(0, 0);

  const contents = await Promise.all(files.map(readStored));
  for (const [index, bytes] of contents.entries()) report(index, bytes?.length ?? 0);
  const missing = [...files.keys()].filter((index) => !contents[index]);
  const failure = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, failure.signal]) : failure.signal;
  const work = async (): Promise<void> => {
    for (let next = missing.shift(); next !== undefined; next = missing.shift()) {
      const index = next;
      contents[index] = await fetchAndStore(source, files[index], { signal, onBytes: (got) => report(index, got) });
    }
  };
  // All settle before a failure is passed on, so that the files which did arrive are stored for the next try.
  await Promise.all(Array.from({ length: PARALLEL_DOWNLOADS }, () => work().catch((error) => failure.abort(error))));
  signal.throwIfAborted();
  return contents as Uint8Array[];
}
