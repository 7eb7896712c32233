import { SottoError } from '../errors.ts';
import { checkPackFits } from '../pack/device-memory.ts';

const PROBE_FILE = 'sotto-room';

/** The project is checked against the page's types, which lack this. */
interface FileInWorker {
  createSyncAccessHandle(): Promise<{ truncate(size: number): void; getSize(): number; close(): void }>;
}

/**
 * Chromium's estimate states a fixed quota, so that it does not reveal private browsing. An empty file of the size
 * counts against the real one. Where that cannot be tried, the estimate is believed.
 */
async function refusesFileOf(bytes: number): Promise<boolean> {
  let folder: FileSystemDirectoryHandle | undefined;
  try {
    folder = await navigator.storage.getDirectory();
    const handle = await folder.getFileHandle(PROBE_FILE, { create: true });
    const file = await (handle as unknown as FileInWorker).createSyncAccessHandle();
    try {
      file.truncate(bytes);
      // In private browsing the refusal is silent.
      return file.getSize() < bytes;
    } finally {
      file.close();
    }
  } catch (thrown) {
    return thrown instanceof Error && thrown.name === 'QuotaExceededError';
  } finally {
    await folder?.removeEntry(PROBE_FILE).catch(() => undefined);
  }
}

/** Throws unless a pack of `packBytes` can be loaded on this device, and `storedBytes` more can be stored. */
export async function checkRoom(name: string, packBytes: number, storedBytes: number): Promise<void> {
  checkPackFits(name, packBytes);
  const { quota = Infinity, usage = 0 } = (await navigator.storage?.estimate?.().catch(() => undefined)) ?? {};
  if (storedBytes <= 0 || (storedBytes <= quota - usage && !(await refusesFileOf(storedBytes)))) return;
  throw new SottoError(
    'storage',
    `Fetching ${name} needs ${Math.ceil(storedBytes / 1e6)} MB of storage, which is more than the browser allows this ` +
      'site. Free some disk space, leave private browsing, remove another model, or choose a smaller one.',
  );
}
