import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { messageOf } from '../errors.ts';
import { filesOf, type Manifest, PACK_FORMAT, PACK_VERSION, totalBytes } from '../pack/manifest.ts';
import { findAdapters } from './adapters.ts';
import { CTRANSLATE2_FILE } from './checkpoint/ctranslate2.ts';
import { openCheckpoint, SETTINGS_FILES, weightFilesIn } from './checkpoint/open.ts';
import { hashFiles, sha256 } from './files.ts';
import { type AddFile, areIntact, checkReplaceable, readManifestIn, writePack } from './pack-folder.ts';
import { updateIndex } from './pack-index.ts';
import { ADAPTERS_FOLDER } from './paths.ts';
import { megabytes, type Reporter } from './report.ts';
import { writeShards } from './shards.ts';
import { fetchStandardTokenizer, resolveSource } from './sources/resolve.ts';

/** Raise this with any change to conversion or its clips, so that older packs are made again. */
const RECIPE_REVISION = 1;

export interface PullOptions {
  /** The pack's folder. Default: `public/models/<name>`. */
  out?: string;
  /** Default: the adapters that come with Sotto. */
  adaptersFolder?: string;
  reporter: Reporter;
}

/** A pack but for its name and adapters, which change without a new conversion. */
type PackBody = Omit<Manifest, 'name' | 'adapters'>;

function identify(weights: string, settings: (string | undefined)[]): Manifest['source'] {
  return { sha256: weights, recipe: sha256(JSON.stringify([PACK_VERSION, RECIPE_REVISION, weights, ...settings])) };
}

async function identifyFolder(folder: string): Promise<Manifest['source']> {
  const paths = SETTINGS_FILES.map((file) => join(folder, file));
  const settings = await Promise.all(paths.map((path) => (existsSync(path) ? hashFiles([path]) : undefined)));
  return identify(await hashFiles(weightFilesIn(folder)), settings);
}

async function convertFolder(folder: string, source: Manifest['source'], reporter: Reporter) {
  const checkpoint = await openCheckpoint(folder, reporter, (size) => fetchStandardTokenizer(size, reporter));
  // Loaded only now, so that a pack that is up to date does not wait for onnxruntime.
  const { convert } = await import('./convert/convert.ts');
  const weights = await convert(checkpoint, reporter);
  return (add: AddFile): PackBody => {
    const shards: Manifest['shards'] = [];
    return {
      format: PACK_FORMAT,
      version: PACK_VERSION,
      source,
      dimensions: weights.dimensions,
      tokens: checkpoint.tokens,
      alignmentHeads: weights.alignmentHeads,
      tailFrames: weights.tail.frames,
      tokenizer: add('tokenizer', Buffer.from(JSON.stringify(checkpoint.tokenizer))),
      shards,
      tensors: writeShards(weights, (shard) => shards.push(add('weights', shard))),
    };
  };
}

/** Makes a pack from `model`: a checkpoint's folder, a short name or a hub repository. Returns the pack's folder. */
export async function pull(model: string, { out, adaptersFolder, reporter }: PullOptions): Promise<string> {
  const { name, hashes, fetch } = resolveSource(model, reporter);
  const folder = resolve(out ?? join('public/models', name));
  checkReplaceable(folder);

  let fetched: string | undefined;
  const checkpointFolder = async (): Promise<string> => {
    fetched ??= await fetch();
    return fetched;
  };
  const pinnedSettings = SETTINGS_FILES.map((file) => hashes?.[file]);
  const source = hashes
    ? identify(hashes[CTRANSLATE2_FILE], pinnedSettings)
    : await identifyFolder(await checkpointFolder());
  const adapters = [...findAdapters(adaptersFolder ?? ADAPTERS_FOLDER, source.sha256)];

  const old = readManifestIn(folder);
  const reusable = old?.source.recipe === source.recipe && (await areIntact(folder, [old.tokenizer, ...old.shards]));
  const isCurrent =
    reusable &&
    old.name === name &&
    Object.keys(old.adapters).length === adapters.length &&
    adapters.every(([key, bytes]) => old.adapters[key]?.sha256 === sha256(bytes)) &&
    (await areIntact(folder, Object.values(old.adapters)));

  if (isCurrent) {
    reporter.note(`${folder} is up to date.`);
  } else {
    const body = reusable ? (): PackBody => old : await convertFolder(await checkpointFolder(), source, reporter);
    const manifest = writePack(folder, (add) => ({
      ...body(add),
      name,
      adapters: Object.fromEntries(adapters.map(([key, bytes]) => [key, add('adapter', bytes)])),
    }));
    const extras = adapters.length ? `, with adapters: ${Object.keys(manifest.adapters).join(', ')}` : '';
    reporter.note(`Wrote ${folder} (${megabytes(totalBytes(filesOf(manifest)))}${extras}).`);
  }
  try {
    updateIndex(dirname(folder), reporter);
  } catch (error) {
    reporter.warn(`The list of packs beside it was not updated: ${messageOf(error)}`);
  }
  return folder;
}
