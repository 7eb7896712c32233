import { asSottoError } from '../errors.ts';

/** Fetches and reads a file that is served beside the library. `name` says what it is, in errors. */
export async function fetchAsset<Asset>(url: string, name: string, read: (bytes: Uint8Array) => Asset): Promise<Asset> {
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return read(new Uint8Array(await response.arrayBuffer()));
  } catch (thrown) {
    throw asSottoError(thrown, 'network', `Could not load ${name}; check that ${url} is served whole`);
  }
}
