import { join, resolve } from 'node:path';
import { filesOf, totalBytes } from '../pack/manifest.ts';
import { findAdapters, packAdapters } from './adapters.ts';
import { CTRANSLATE2_FILE } from './checkpoint/ctranslate2.ts';
import { SETTINGS_FILES } from './checkpoint/open.ts';
import { sha256 } from './files.ts';
import { bodyOf, convertFolder, identify, identifyFolder, listPack, type PackBody } from './pack-body.ts';
import { type AddFile, areIntact, checkReplaceable, readManifestIn, writePack } from './pack-folder.ts';
import { ADAPTERS_FOLDER } from './paths.ts';
import { megabytes, type Reporter } from './report.ts';
import { resolveSource } from './sources/resolve.ts';

export interface PullOptions {
  /** The pack's folder. Default: `public/models/<name>`. */
  out?: string;
  /** Default: the adapters that come with Sotto. */
  adaptersFolder?: string;
  reporter: Reporter;
}

async function convertedBody(folder: string, source: PackBody['source'], reporter: Reporter) {
  const { checkpoint, weights } = await convertFolder(folder, reporter);
  return (add: AddFile): PackBody => bodyOf(checkpoint, weights, source, add);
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
    const body = reusable ? (): PackBody => old : await convertedBody(await checkpointFolder(), source, reporter);
    const manifest = writePack(folder, (add) => ({
      ...body(add),
      name,
      ...packAdapters(new Map(adapters), add),
    }));
    const extras = adapters.length ? `, with adapters: ${Object.keys(manifest.adapters).join(', ')}` : '';
    reporter.note(`Wrote ${folder} (${megabytes(totalBytes(filesOf(manifest)))}${extras}).`);
  }
  listPack(folder, reporter);
  return folder;
}
