import { addressOf } from '../../../pack/address.ts';
import { downloadFile } from '../../../pack/download.ts';
import { PackStore } from '../../../pack/storage.ts';
import { engine } from '../models/engine.ts';
import { askWhenReady } from './register.ts';

/** The adapters that the app's jobs use. A transcriber fetches each only when a job first needs it. */
const ADAPTERS = ['sketcher', 'denoiser'];

async function storeAdapters(url: string): Promise<void> {
  const address = addressOf(url);
  const store = new PackStore(address.folder);
  const adapters = (await store.manifest())?.adapters ?? {};
  for (const file of ADAPTERS.flatMap((name) => adapters[name] ?? [])) {
    if (!(await store.read(file))) await store.write(file, await downloadFile(address, file, { cache: 'no-store' }));
  }
}

/** Once a model has loaded, stores what else the default settings need, so that one visit is enough to work offline. */
export function prepareForOffline(): void {
  let prepared: unknown;
  const prepare = (): void => {
    const { model } = engine;
    if (!model?.transcriber || model.transcriber === prepared) return;
    prepared = model.transcriber;
    askWhenReady({ type: 'keep-usual' });
    // A job that misses one says so.
    storeAdapters(model.url).catch(() => undefined);
  };
  prepare();
  engine.subscribe(prepare);
  addEventListener('online', () => {
    prepared = undefined;
    prepare();
  });
}
