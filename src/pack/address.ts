import { SottoError } from '../errors.ts';
import { hubUrlOf, isHubUrl } from './hub-name.ts';
import { MANIFEST_FILE } from './manifest.ts';

/** Where a pack is served. */
export interface PackAddress {
  /** The folder's URL, with a final slash and no query. Storage knows the pack by it. */
  folder: string;
  /** A file's URL. It keeps the query, which may hold an access token. */
  urlOf(file: string): string;
  /** What each request for a file is made with. */
  init?: RequestInit;
}

/** What storage knows a model by: its pack's folder, or its `hf://` URL. */
export const storageKeyOf = (url: string): string => (isHubUrl(url) ? hubUrlOf(url) : addressOf(url).folder);

/** Takes the URL of a pack's folder, with or without a final slash, or that of its manifest. */
export function addressOf(url: string): PackAddress {
  let parsed: URL;
  let folder: string;
  try {
    parsed = new URL(url, globalThis.location?.href);
    const path = parsed.pathname.endsWith(`/${MANIFEST_FILE}`) ? parsed.pathname : parsed.pathname.replace(/\/?$/, '/');
    folder = new URL('.', `${parsed.protocol}//${parsed.host}${path}`).href;
  } catch (cause) {
    throw new SottoError('invalid-option', `"model" must be the URL of a pack's folder, not "${url}".`, { cause });
  }
  return { folder, urlOf: (file) => folder + file + parsed.search };
}
