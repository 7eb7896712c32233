// Files that are served beside the library. They get the timeouts and retries that a pack's files get.
import { asSottoError, SottoError } from '../errors.ts';
import { unlessAborted } from './abort.ts';
import { checkStatus, persist, readBody } from './retry.ts';

const REMEDY = 'Check the connection and try again.';

/** Fetches and reads a file. `name` says what it is, in errors. */
export async function fetchAsset<Asset>(
  url: string,
  name: string,
  read: (bytes: Uint8Array<ArrayBuffer>) => Asset,
): Promise<Asset> {
  const advice = `Could not load ${name}; check that ${url} is served whole`;
  const body = await persist(`${name} at ${url}`, { remedy: REMEDY }, async (signal, alive) => {
    const response = await fetch(url, { signal });
    checkStatus(response, () => new SottoError('network', `${advice}: HTTP ${response.status}`));
    return readBody(response, alive).arrayBuffer();
  });
  try {
    return read(new Uint8Array(body));
  } catch (thrown) {
    throw asSottoError(thrown, 'network', advice);
  }
}

/** An import reports no progress and cannot be aborted. Retrying a slow one just waits again for the same download. */
export function importAsset<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  return persist(name, { remedy: REMEDY }, (signal) => unlessAborted(load(), signal));
}

/** A browser caches a failed import, so each retry adds a different fragment to the URL. */
const failedImports = new Map<string, number>();

/** Imports a `*.lazy.ts` module by the address that the page gave for it. */
export function importUrl<Module>(name: string, url: string): Promise<Module> {
  return importAsset(name, () => {
    const failures = failedImports.get(url) ?? 0;
    const fresh = failures > 0 ? `${url}#${failures}` : url;
    return import(/* @vite-ignore */ /* webpackIgnore: true */ fresh).catch((thrown: unknown) => {
      failedImports.set(url, failures + 1);
      throw thrown;
    });
  });
}
