import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { ChosenAdapters } from '../convert/adapters/shipped.ts';
import { packAdapters, packBody } from '../convert/pack-parts.ts';
import type { Reporter } from '../convert/report.ts';
import { hasCode, messageOf } from '../errors.ts';
import { filesOf, type Manifest, totalBytes } from '../pack/manifest.ts';
import { type AdapterOptions, chooseAdapters } from './choose-adapters.ts';
import { chooseShortcuts } from './choose-shortcuts.ts';
import { describePack } from './describe-pack.ts';
import { sha256 } from './files.ts';
import { converter, type OpenSource, openSource } from './open-source.ts';
import { areIntact, checkReplaceable, readManifestIn, writePack } from './pack-folder.ts';
import { listPack } from './pack-index.ts';
import { megabytes } from './report.ts';
import { resolveSource, type SourceOptions } from './sources/resolve.ts';

export interface PullOptions extends SourceOptions, AdapterOptions {
  /** The pack's folder. Default: `public/models/<name>`. */
  out?: string;
  /** Whether to leave out the encoder's shortcuts. */
  exact?: boolean;
  reporter: Reporter;
}

async function hasAdapters(folder: string, { adapters, refit }: Manifest, chosen: ChosenAdapters): Promise<boolean> {
  return (
    Object.keys(adapters).length === chosen.files.size &&
    [...chosen.files].every(([name, bytes]) => adapters[name]?.sha256 === sha256(bytes)) &&
    isDeepStrictEqual(refit, chosen.refit) &&
    areIntact(folder, Object.values(adapters))
  );
}

/** Brings the pack in `folder` up to date, doing only the work that is needed. */
async function updatePack(folder: string, name: string, opened: OpenSource, options: PullOptions): Promise<Manifest> {
  const { checkpoint, source, capabilities } = opened;
  const { reporter } = options;
  const weights = converter(checkpoint, reporter);
  const adapters = await chooseAdapters(folder, opened, weights, options);

  const old = readManifestIn(folder);
  const shortcuts = options.exact ? undefined : await chooseShortcuts(opened, old, weights, reporter);
  const isReusable = old?.source.recipe === source.recipe && (await areIntact(folder, [old.tokenizer, ...old.shards]));
  const hasFacts =
    old?.name === name && isDeepStrictEqual([old.capabilities, old.shortcuts], [capabilities, shortcuts]);
  if (isReusable && hasFacts && (await hasAdapters(folder, old, adapters))) {
    reporter.note(`${folder} is up to date.`);
    return old;
  }
  const body = isReusable ? old : await weights();
  const manifest = await writePack(folder, async (save) => ({
    ...('shards' in body ? body : await packBody(checkpoint, body, source, save)),
    name,
    capabilities,
    shortcuts,
    ...(await packAdapters(adapters, save)),
  }));
  const extras = adapters.files.size > 0 ? `, with adapters: ${[...adapters.files.keys()].join(', ')}` : '';
  reporter.note(`Wrote ${folder} (${megabytes(totalBytes(filesOf(manifest)))}${extras}).`);
  return manifest;
}

/** Makes a pack from `model`: a checkpoint's folder, a short name or a hub repository. Returns the pack's folder. */
export async function pull(model: string, options: PullOptions): Promise<string> {
  const { reporter, revision, subfolder } = options;
  const source = resolveSource(model, reporter, options);
  const folder = resolve(options.out ?? join('public/models', source.name));
  checkReplaceable(folder);

  let opened: OpenSource;
  try {
    opened = await openSource(source, reporter);
  } catch (error) {
    if (!hasCode(error, 'network')) throw error;
    // So that `npm start` works offline, even after the download was deleted.
    const old = readManifestIn(folder);
    const isAtHand = old?.name === source.name && !revision && !subfolder && (await areIntact(folder, filesOf(old)));
    if (!isAtHand || (options.exact && old.shortcuts)) throw error;
    reporter.warn(`${messageOf(error)}\nThe pack in ${folder} is whole, and was kept as it is.`);
    return folder;
  }
  reporter.note(describePack(await updatePack(folder, source.name, opened, options)));
  listPack(folder, reporter);
  return folder;
}
