import { notices } from '../notices.ts';
import { cacheName, SHARED_QUERY } from './protocol.ts';

interface LaunchQueue {
  setConsumer(consumer: (launch: { files: FileSystemFileHandle[] }) => void): void;
}

function report(): void {
  notices.show({ text: 'No recording arrived, or there was no room for it. Use Open files instead.', problem: true });
}

async function takeSharedFiles(): Promise<File[]> {
  const cache = await caches.open(cacheName('shared', new URL('./', document.baseURI).href));
  const files: File[] = [];
  for (const request of await cache.keys()) {
    const blob = await (await cache.match(request))?.blob();
    const name = new URL(request.url).searchParams.get('name') ?? 'Shared recording';
    if (blob && (await cache.delete(request))) files.push(new File([blob], name, { type: blob.type }));
  }
  if (files.length === 0) throw new Error('no audio or video was shared, or storage is full');
  return files;
}

/** Passes on the files that the system opens with the app, or shares with it. */
export async function receiveFiles(open: (files: File[]) => void): Promise<void> {
  const { launchQueue } = window as { launchQueue?: LaunchQueue };
  launchQueue?.setConsumer(({ files }) => Promise.all(files.map((handle) => handle.getFile())).then(open, report));
  if (location.search !== SHARED_QUERY) return;
  history.replaceState(null, '', location.pathname);
  await takeSharedFiles().then(open, report);
}
