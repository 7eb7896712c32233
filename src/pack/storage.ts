// Packs in the browser's Cache Storage. Files are kept by their hash, so packs and their updates share them.
import { asSottoError, messageOf, type Warning } from '../errors.ts';
import { addressOf } from './address.ts';
import { filesOf, type Manifest, type PackFile, parseManifest, totalBytes } from './manifest.ts';
import { sha256Of } from './sha256.ts';

export const CACHE_NAME = 'sotto-packs-v1';
/** Keys must be http(s) URLs. These are never fetched. */
const KEYS = 'https://sotto.invalid/';
const FILES = `${KEYS}files/`;

/** A pack's manifest is kept as `begun` while its files arrive, so that the `whole` one before it stays usable. */
const STAGES = ['begun', 'whole'] as const;
type Stage = (typeof STAGES)[number];

const fileKey = ({ sha256 }: PackFile): string => FILES + sha256;
const manifestKey = (stage: Stage, folder: string): string => `${KEYS}${stage}/${encodeURIComponent(folder)}`;

async function readManifest(cache: Cache, key: string): Promise<Manifest | undefined> {
  try {
    const response = await cache.match(key);
    return response && parseManifest(await response.text(), key);
  } catch {
    return undefined;
  }
}

/** Every stored manifest, and the key of every stored file. */
async function survey(cache: Cache) {
  const keys = (await cache.keys()).map(({ url }) => url);
  const packs: { folder: string; stage: Stage; manifest: Manifest }[] = [];
  for (const stage of STAGES) {
    const prefix = manifestKey(stage, '');
    for (const key of keys.filter((key) => key.startsWith(prefix))) {
      const manifest = await readManifest(cache, key);
      if (manifest) packs.push({ folder: decodeURIComponent(key.slice(prefix.length)), stage, manifest });
    }
  }
  return { packs, files: new Set(keys.filter((key) => key.startsWith(FILES))) };
}

async function deleteUnusedFiles(cache: Cache): Promise<void> {
  const { packs, files } = await survey(cache);
  for (const file of packs.flatMap(({ manifest }) => filesOf(manifest))) files.delete(fileKey(file));
  await Promise.all([...files].map((key) => cache.delete(key)));
}

/** The stored copy of the pack at one URL. No method fails: trouble with storage gives one warning. */
export class PackStore {
  readonly #folder: string;
  readonly #cache: Promise<Cache | undefined>;
  #onWarning?: (warning: Warning) => void;

  constructor(folder: string, onWarning?: (warning: Warning) => void) {
    this.#folder = folder;
    this.#onWarning = onWarning;
    this.#cache = this.#open();
  }

  /** Whether the browser offers storage at all. */
  async isAvailable(): Promise<boolean> {
    return (await this.#cache) !== undefined;
  }

  /** The manifest of the last version that was loaded whole. */
  async manifest(): Promise<Manifest | undefined> {
    const cache = await this.#cache;
    return cache && readManifest(cache, manifestKey('whole', this.#folder));
  }

  /** A file's bytes, unless they are absent or damaged. */
  async read(file: PackFile): Promise<Uint8Array<ArrayBuffer> | undefined> {
    try {
      const response = await (await this.#cache)?.match(fileKey(file));
      const bytes = response && new Uint8Array(await response.arrayBuffer());
      return bytes && (await sha256Of(bytes)) === file.sha256 ? bytes : undefined;
    } catch {
      return undefined;
    }
  }

  /** Keeps a file that has been checked. */
  write(file: PackFile, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    return this.#change((cache) => cache.put(fileKey(file), new Response(bytes)));
  }

  /** Claims a new version's files before they arrive. */
  begin(manifest: Manifest): Promise<void> {
    return this.#change((cache) => cache.put(manifestKey('begun', this.#folder), Response.json(manifest)));
  }

  /** Makes a version the one to use offline, and drops what only the one before needed. */
  finish(manifest: Manifest): Promise<void> {
    return this.#change(async (cache) => {
      await cache.put(manifestKey('whole', this.#folder), Response.json(manifest));
      await cache.delete(manifestKey('begun', this.#folder));
      await deleteUnusedFiles(cache);
    });
  }

  async #open(): Promise<Cache | undefined> {
    try {
      if (globalThis.caches) return await caches.open(CACHE_NAME);
      this.#warn('this page has no Cache Storage', 'Serve it over HTTPS or from localhost.');
    } catch (error) {
      this.#warn(`the browser forbids storage (${messageOf(error)})`, 'Allow this site to keep data.');
    }
    return undefined;
  }

  async #change(change: (cache: Cache) => Promise<void>): Promise<void> {
    const cache = await this.#cache;
    try {
      if (cache) await change(cache);
    } catch (error) {
      const isFull = error instanceof Error && error.name === 'QuotaExceededError';
      this.#warn(
        isFull ? "the browser's storage is full" : `the browser's storage failed (${messageOf(error)})`,
        'Free some disk space, or remove another stored model.',
      );
    }
  }

  #warn(cause: string, remedy: string): void {
    const message = `The model works, but could not be stored for next time: ${cause}. ${remedy}`;
    this.#onWarning?.({ code: 'storage', message });
    this.#onWarning = undefined;
  }
}

/** A pack that takes up room in this browser. */
export interface StoredPack {
  /** The absolute URL of its folder, with a final slash. */
  url: string;
  name: string;
  /** What is stored of it. */
  bytes: number;
  /** Whether it would load offline: false after a download that was cut short. */
  complete: boolean;
}

/** The packs in this origin's storage. There are none where storage is absent or forbidden. */
export async function listStoredPacks(): Promise<StoredPack[]> {
  const stored = new Map<string, StoredPack>();
  try {
    const { packs, files } = await survey(await caches.open(CACHE_NAME));
    const isStored = (file: PackFile): boolean => files.has(fileKey(file));
    for (const { folder: url, stage, manifest } of packs) {
      const bytes = totalBytes(filesOf(manifest).filter(isStored));
      const complete = stage === 'whole' && [manifest.tokenizer, ...manifest.shards].every(isStored);
      if (bytes > 0) stored.set(url, { url, name: manifest.name, bytes, complete });
    }
  } catch {
    return [];
  }
  return [...stored.values()];
}

/** Deletes the stored copy of a pack, but for the files that another pack shares. */
export async function removeStoredPack(url: string): Promise<void> {
  if (!globalThis.caches) return;
  try {
    const cache = await caches.open(CACHE_NAME);
    for (const stage of STAGES) await cache.delete(manifestKey(stage, addressOf(url).folder));
    await deleteUnusedFiles(cache);
  } catch (error) {
    throw asSottoError(error, 'storage', "Could not remove the stored model; clear this site's data instead");
  }
}
