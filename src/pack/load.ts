import { asSottoError, hasCode, messageOf, SottoError } from '../errors.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { freeFromBrowser } from '../platform/free.ts';
import type { Patience } from '../platform/retry.ts';
import { addressOf, type PackAddress } from './address.ts';
import { capabilitiesOfPack, isLikelyIn } from './capabilities.ts';
import { inflateLayers } from './deflated.ts';
import { checkPackFits } from './device-memory.ts';
import { type DownloadOptions, downloadManifest } from './download.ts';
import { fetchAndStore, gather, type Source, type StoredReader } from './gather.ts';
import { hubHint, isHubUrl } from './hub-name.ts';
import { MANIFEST_FILE, type Manifest, type PackFile, totalBytes } from './manifest.ts';
import { type OnTrouble, PackStore } from './storage.ts';
import { readWeights } from './tensors.ts';
import type { Pack, PackLoadOptions } from './types.ts';

/** With a stored copy at hand, a slow server is not worth waiting for. */
const WITH_STORED_COPY: Patience = { stallMs: 2000, pausesMs: [] };
const WITHOUT_STORED_COPY: Patience = { stallMs: 15_000, pausesMs: [300] };

const neededFiles = ({ tokenizer, shards }: Manifest): PackFile[] => [tokenizer, ...shards];
const isSame = (a: Manifest, b?: Manifest): boolean => JSON.stringify(a) === JSON.stringify(b);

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

function adapterFile({ name: pack, adapters }: Manifest, name: string): PackFile {
  if (Object.hasOwn(adapters, name)) return adapters[name];
  throw new SottoError('pack-missing', `Pack "${pack}" has no adapter "${name}". Use a pack that has it.`);
}

/** The sketcher can change the text, so a job in its language waits for it. It comes beside the weights. */
function adapterReader(source: Source, manifest: Manifest, signal?: AbortSignal): Pack['readAdapter'] {
  const { adapterLanguage = 'en' } = manifest;
  const read = async (name: string, options: DownloadOptions): Promise<Uint8Array> => {
    const file = adapterFile(manifest, name);
    return (await source.store.read(file)) ?? fetchAndStore(source, file, options);
  };
  const early = isLikelyIn(capabilitiesOfPack(manifest), adapterLanguage) ? [read('sketcher', { signal })] : [];
  early[0]?.catch(() => {});
  return (name) => (name === 'sketcher' && early.pop()) || read(name, {});
}

async function assemble(manifest: Manifest, [tokenizer, ...stored]: Uint8Array[], readAdapter: Pack['readAdapter']) {
  const { manifest: inflated, shards } = await inflateLayers(manifest, stored);
  return {
    name: manifest.name,
    bytes: totalBytes(neededFiles(manifest)),
    weights: withOwnEmbedding(readWeights(inflated, shards), shards),
    tokens: manifest.tokens,
    capabilities: capabilitiesOfPack(manifest),
    tokenizer: await parseTokenizer(tokenizer),
    adapters: Object.keys(manifest.adapters),
    adapterLanguage: manifest.adapterLanguage ?? 'en',
    readAdapter,
    freeShards: () => shards.forEach(freeFromBrowser),
  } satisfies Pack;
}

/** Trouble with storage does not stop a pack that a host serves, and gives one warning. */
function warningOnce(onWarning: PackLoadOptions['onWarning']): OnTrouble {
  let hasWarned = false;
  return (cause, remedy) => {
    const message = `The model works, but could not be stored for next time: ${cause}. ${remedy}`;
    if (!hasWarned) onWarning?.({ code: 'storage', message });
    hasWarned = true;
  };
}

async function loadNewest(address: PackAddress, options: PackLoadOptions): Promise<Pack> {
  const { signal, onWarning } = options;
  const store = new PackStore(address.folder, warningOnce(onWarning));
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
    const pack = await assemble(
      manifest,
      await gather(source, neededFiles(manifest), readStored, options),
      readAdapter,
    );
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

/** The stored pack, if all its files are whole. Its adapters are checked now too, since no host has them. */
async function loadStored(store: PackStore): Promise<Pack | undefined> {
  const manifest = await store.manifest();
  if (!manifest) return undefined;
  checkPackFits(manifest.name, totalBytes(manifest.shards));
  const needed = neededFiles(manifest);
  const contents = await Promise.all([...needed, ...Object.values(manifest.adapters)].map((file) => store.read(file)));
  if (contents.includes(undefined)) return undefined;
  return assemble(manifest, contents.slice(0, needed.length) as Uint8Array[], async (name) => {
    const bytes = await store.read(adapterFile(manifest, name));
    if (bytes) return bytes;
    throw new SottoError('storage', `The model "${manifest.name}" is no longer in storage. Load it again.`);
  });
}

/** The hub is asked only for a model that is not stored. */
async function loadFromHub(url: string, { fetchFromHub }: PackLoadOptions): Promise<Pack> {
  const store = new PackStore(url);
  const stored = await loadStored(store);
  if (stored) return stored;
  await fetchFromHub?.();
  const fetched = await loadStored(store);
  if (fetched) return fetched;
  throw new SottoError('storage', `The browser did not keep ${url} in storage. Free some disk space, and try again.`);
}

async function loadFromHost(address: PackAddress, options: PackLoadOptions): Promise<Pack> {
  try {
    return await loadNewest(address, options);
  } catch (cause) {
    const hasNoManifest = hasCode(cause, 'pack-missing') && messageOf(cause).includes(MANIFEST_FILE);
    throw hasNoManifest ? new SottoError('pack-missing', messageOf(cause) + hubHint(address.folder), { cause }) : cause;
  }
}

/**
 * Loads the pack in the folder at `url`, or the model that `hubUrlOf` spelled so. It is checked, and kept in the
 * browser's storage. Only files that are not stored yet are fetched, and a stored pack loads with no network.
 */
export async function loadPack(url: string, options: PackLoadOptions = {}): Promise<Pack> {
  try {
    return await (isHubUrl(url) ? loadFromHub(url, options) : loadFromHost(addressOf(url), options));
  } catch (cause) {
    if (options.signal?.aborted) throw new SottoError('aborted', 'Loading the model was aborted.', { cause });
    throw asSottoError(cause, 'backend-failed', 'Could not load the model; close other tabs, or use a smaller one');
  }
}
