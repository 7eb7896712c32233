import { asSottoError, hasCode, messageOf, SottoError } from '../errors.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Patience } from '../platform/retry.ts';
import { addressOf, type PackAddress } from './address.ts';
import { capabilitiesOfPack } from './capabilities.ts';
import { checkPackFits } from './device-memory.ts';
import { type DownloadOptions, downloadFile, downloadManifest } from './download.ts';
import { type Manifest, type PackFile, totalBytes } from './manifest.ts';
import { PackStore } from './storage.ts';
import { readWeights } from './tensors.ts';
import type { Pack, PackLoadOptions } from './types.ts';

/** Under HTTP/1.1's six connections, so that no request waits in the browser's queue and seems to have stalled. */
const PARALLEL_DOWNLOADS = 4;
const PROGRESS_STEPS = 200;
/** With a stored copy at hand, a slow server is not worth waiting for. */
const WITH_STORED_COPY: Patience = { stallMs: 2000, pausesMs: [] };
const WITHOUT_STORED_COPY: Patience = { stallMs: 15_000, pausesMs: [300] };

interface Source {
  address: PackAddress;
  store: PackStore;
}

type StoredReader = (file: PackFile) => Promise<Uint8Array | undefined>;

const neededFiles = ({ tokenizer, shards }: Manifest): PackFile[] => [tokenizer, ...shards];
const isSame = (a: Manifest, b?: Manifest): boolean => JSON.stringify(a) === JSON.stringify(b);

async function fetchAndStore({ address, store }: Source, file: PackFile, options: DownloadOptions) {
  // The HTTP cache would only hold a second copy.
  const cache = (await store.isAvailable()) ? 'no-store' : 'default';
  const bytes = await downloadFile(address, file, { ...options, cache });
  await store.write(file, bytes);
  return bytes;
}

/** Takes what it can from storage, and downloads the rest. */
async function gather(source: Source, files: PackFile[], readStored: StoredReader, options: PackLoadOptions) {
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

/** Tokens are looked up in the embedding for as long as the model runs, so it must outlive the shards. */
function withOwnEmbedding(weights: WhisperWeights, shards: readonly Uint8Array[]): WhisperWeights {
  const { embedding } = weights.decoder;
  const held = embedding.values;
  if (!shards.some(({ buffer }) => buffer === ('words' in held ? held.words : held).buffer)) return weights;
  const values = 'words' in held ? { ...held, words: held.words.slice() } : held.slice();
  return { ...weights, decoder: { ...weights.decoder, embedding: { ...embedding, values } } };
}

async function parseTokenizer(bytes: Uint8Array): Promise<object> {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  if (!isGzip) return JSON.parse(new TextDecoder().decode(bytes));
  const stream = new Blob([bytes as Uint8Array<ArrayBuffer>]).stream();
  return new Response(stream.pipeThrough(new DecompressionStream('gzip'))).json();
}

/** The sketcher can change the text, so a job in its language waits for it. It comes beside the weights. */
function adapterReader(source: Source, manifest: Manifest, signal?: AbortSignal): Pack['readAdapter'] {
  const { name: pack, adapters, adapterLanguage = 'en', capabilities } = manifest;
  const read = async (name: string, options: DownloadOptions): Promise<Uint8Array> => {
    if (!Object.hasOwn(adapters, name)) {
      throw new SottoError('pack-missing', `Pack "${pack}" has no adapter "${name}". Use a pack that has it.`);
    }
    return (await source.store.read(adapters[name])) ?? fetchAndStore(source, adapters[name], options);
  };
  const isCovered = (capabilities?.defaultLanguage ?? adapterLanguage) === adapterLanguage;
  const early = isCovered ? [read('sketcher', { signal })] : [];
  early[0]?.catch(() => {});
  return (name) => (name === 'sketcher' && early.pop()) || read(name, {});
}

async function loadNewest(address: PackAddress, options: PackLoadOptions): Promise<Pack> {
  const { signal, onWarning } = options;
  const store = new PackStore(address.folder, onWarning);
  const source = { address, store };
  const stored = await store.manifest();
  const newest = downloadManifest(address, { signal, patience: stored ? WITH_STORED_COPY : WITHOUT_STORED_COPY });
  // Most likely nothing has changed, so the stored files are read while the server is asked.
  const early = new Map((stored ? neededFiles(stored) : []).map((file) => [file.sha256, store.read(file)]));
  const readStored: StoredReader = (file) => early.get(file.sha256) ?? store.read(file);

  async function load(manifest: Manifest): Promise<Pack> {
    checkPackFits(manifest.name, totalBytes(manifest.shards));
    const isNew = !isSame(manifest, stored);
    if (isNew) await store.begin(manifest);
    const readAdapter = adapterReader(source, manifest, signal);
    const [tokenizer, ...shards] = await gather(source, neededFiles(manifest), readStored, options);
    const pack = {
      name: manifest.name,
      weights: withOwnEmbedding(readWeights(manifest, shards), shards),
      tokens: manifest.tokens,
      capabilities: capabilitiesOfPack(manifest),
      tokenizer: await parseTokenizer(tokenizer),
      adapters: Object.keys(manifest.adapters),
      adapterLanguage: manifest.adapterLanguage ?? 'en',
      readAdapter,
      freeShards() {
        // A browser too old for `transfer` keeps them.
        for (const { buffer } of shards) (buffer as ArrayBuffer).transfer?.(0);
      },
    };
    if (isNew) await store.finish(manifest);
    return pack;
  }

  async function loadServed(manifest: Manifest): Promise<Pack> {
    try {
      return await load(manifest);
    } catch (error) {
      if (!hasCode(error, 'pack-missing', 'pack-corrupt')) throw error;
      // The pack may have been replaced during the download.
      const replacement = await downloadManifest(address, { signal, patience: WITH_STORED_COPY }).catch(
        () => undefined,
      );
      if (!replacement || isSame(replacement, manifest)) throw error;
      return load(replacement);
    }
  }

  let manifest: Manifest | undefined;
  try {
    manifest = await newest;
    return await loadServed(manifest);
  } catch (error) {
    const isRefused = hasCode(error, 'pack-missing', 'pack-corrupt', 'pack-unsupported');
    if (!(isRefused || hasCode(error, 'network')) || !stored || isSame(stored, manifest)) throw error;
    const pack = await load(stored).catch(() => Promise.reject(error));
    // Being offline is no news, but a host that answers wrongly is.
    const message = `The stored copy of the model was used, and may be out of date. ${messageOf(error)}`;
    if (isRefused) onWarning?.({ code: 'pack-stored', message });
    return pack;
  }
}

/**
 * Loads the pack in the folder at `url`, checks it, and keeps it in the browser's storage. Only files that are not
 * stored yet are fetched, and a stored pack loads with no network.
 */
export async function loadPack(url: string, options: PackLoadOptions = {}): Promise<Pack> {
  try {
    return await loadNewest(addressOf(url), options);
  } catch (cause) {
    if (options.signal?.aborted) throw new SottoError('aborted', 'Loading the model was aborted.', { cause });
    throw asSottoError(cause, 'backend-failed', 'Could not load the model; close other tabs, or use a smaller one');
  }
}
