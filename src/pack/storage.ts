// Packs in the browser's Cache Storage. Files are kept by their hash, so packs and their updates share them.
import { asSottoError, messageOf } from '../errors.ts';
import { storageKeyOf } from './address.ts';
import { parseHubUrl } from './hub-name.ts';
import { filesOf, type Manifest, type PackFile, parseManifest, totalBytes } from './manifest.ts';
import { sha256Of } from './sha256.ts';

export const CACHE_NAME = 'sotto-packs-v1';
/** Keys must be http(s) URLs. These are never fetched. */
const KEYS = 'https://sotto.invalid/';
const FILES = `${KEYS}files/`;
/** An unfinished download from the hub keeps its work in pieces, which belong to no manifest. */
const PIECES = `${KEYS}pieces/`;
const NOTE_HEADER = 'Sotto-Note';
/** Held by all who store files that no manifest lists yet, so that another tab does not take them for unused. */
const UNLISTED_LOCK = 'sotto-unlisted-files';

/** A pack's manifest is kept as `begun` while its files arrive, so that the `whole` one before it stays usable. */
const STAGES = ['begun', 'whole'] as const;
type Stage = (typeof STAGES)[number];

const fileKey = ({ sha256 }: PackFile): string => FILES + sha256;
const manifestKey = (stage: Stage, folder: string): string => `${KEYS}${stage}/${encodeURIComponent(folder)}`;
const piecesKey = (folder: string): string => `${PIECES}${encodeURIComponent(folder)}/`;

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
  async function sweep(): Promise<void> {
    const { packs, files } = await survey(cache);
    for (const file of packs.flatMap(({ manifest }) => filesOf(manifest))) files.delete(fileKey(file));
    await Promise.all([...files].map((key) => cache.delete(key)));
  }
  // If another tab holds the lock, that tab deletes the unused files when it has finished.
  await (navigator.locks?.request(UNLISTED_LOCK, { ifAvailable: true }, (lock) => lock && sweep()) ?? sweep());
}

const keysUnder = async (cache: Cache, prefix: string): Promise<string[]> =>
  (await cache.keys()).map(({ url }) => url).filter((key) => key.startsWith(prefix));

async function deletePieces(cache: Cache, folder: string): Promise<void> {
  await Promise.all((await keysUnder(cache, piecesKey(folder))).map((key) => cache.delete(key)));
}

/** The bytes in each unfinished download's pieces. */
async function surveyPieces(cache: Cache): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  for (const key of await keysUnder(cache, PIECES)) {
    const folder = decodeURIComponent(key.slice(PIECES.length, key.lastIndexOf('/')));
    const bytes = Number((await cache.match(key))?.headers.get('Content-Length'));
    sizes.set(folder, (sizes.get(folder) ?? 0) + (bytes || 0));
  }
  return sizes;
}

/** Hears that storage could not be opened or written to. */
export type OnTrouble = (cause: string, remedy: string) => void;

/** The stored copy of the pack at one URL. No method fails, unless `onTrouble` throws. */
export class PackStore {
  readonly #folder: string;
  readonly #cache: Promise<Cache | undefined>;
  readonly #onTrouble: OnTrouble;

  constructor(folder: string, onTrouble: OnTrouble = () => {}) {
    this.#folder = folder;
    this.#onTrouble = onTrouble;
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

  /** Those of some files that are not stored. */
  async lacks(files: readonly PackFile[]): Promise<PackFile[]> {
    const cache = await this.#cache;
    const stored = cache ? await keysUnder(cache, FILES) : [];
    return files.filter((file) => !stored.includes(fileKey(file)));
  }

  /** Keeps a file that has been checked. */
  write(file: PackFile, bytes: Uint8Array): Promise<void> {
    return this.#change((cache) => cache.put(fileKey(file), new Response(bytes as Uint8Array<ArrayBuffer>)));
  }

  /** Stores the files of a pack whose manifest is known only once they are all made, and then claims them. */
  writeUnlisted(make: (write: PackStore['write']) => Promise<Manifest>): Promise<Manifest> {
    const work = async (): Promise<Manifest> => {
      const manifest = await make((file, bytes) => this.write(file, bytes));
      await this.begin(manifest);
      return manifest;
    };
    return navigator.locks?.request(UNLISTED_LOCK, { mode: 'shared' }, work) ?? work();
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

  /** Keeps part of an unfinished download, with a small `note` in JSON. */
  writePiece(name: string, bytes: Uint8Array, note: object = {}): Promise<void> {
    const headers = { 'Content-Length': String(bytes.length), [NOTE_HEADER]: JSON.stringify(note) };
    const response = new Response(bytes as Uint8Array<ArrayBuffer>, { headers });
    return this.#change((cache) => cache.put(piecesKey(this.#folder) + name, response));
  }

  async readPiece(name: string): Promise<{ bytes: Uint8Array; note: unknown } | undefined> {
    try {
      const response = await (await this.#cache)?.match(piecesKey(this.#folder) + name);
      if (!response) return undefined;
      return {
        bytes: new Uint8Array(await response.arrayBuffer()),
        note: JSON.parse(response.headers.get(NOTE_HEADER) ?? ''),
      };
    } catch {
      return undefined;
    }
  }

  async pieceBytes(): Promise<number> {
    const cache = await this.#cache;
    return (cache && (await surveyPieces(cache)).get(this.#folder)) ?? 0;
  }

  dropPieces(): Promise<void> {
    return this.#change((cache) => deletePieces(cache, this.#folder));
  }

  async #open(): Promise<Cache | undefined> {
    try {
      if (globalThis.caches) return await caches.open(CACHE_NAME);
    } catch (error) {
      return void this.#onTrouble(`the browser forbids storage (${messageOf(error)})`, 'Allow this site to keep data.');
    }
    return void this.#onTrouble('this page has no Cache Storage', 'Serve it over HTTPS or from localhost.');
  }

  async #change(change: (cache: Cache) => Promise<void>): Promise<void> {
    const cache = await this.#cache;
    try {
      if (cache) await change(cache);
    } catch (error) {
      const isFull = error instanceof Error && error.name === 'QuotaExceededError';
      this.#onTrouble(
        isFull ? "the browser's storage is full" : `the browser's storage failed (${messageOf(error)})`,
        'Free some disk space, or remove another stored model.',
      );
    }
  }
}

/** A pack that takes up room in this browser. */
export interface StoredPack {
  /** The absolute URL of its folder, with a final slash, or its `hf://` URL. */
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
    const cache = await caches.open(CACHE_NAME);
    for (const [url, bytes] of await surveyPieces(cache)) {
      stored.set(url, { url, name: parseHubUrl(url).repository.split('/')[1], bytes, complete: false });
    }
    const { packs, files } = await survey(cache);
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
    const [cache, folder] = [await caches.open(CACHE_NAME), storageKeyOf(url)];
    for (const stage of STAGES) await cache.delete(manifestKey(stage, folder));
    await deletePieces(cache, folder);
    await deleteUnusedFiles(cache);
  } catch (error) {
    throw asSottoError(error, 'storage', "Could not remove the stored model; clear this site's data instead");
  }
}
