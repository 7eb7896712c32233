import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import type { Manifest } from '../../pack/manifest.ts';
import { readSafetensors } from '../../pack/safetensors.ts';
import type { OpenSource } from '../pack-body.ts';
import { type AddFile, areIntact, readManifestIn } from '../pack-folder.ts';
import { ADAPTERS_FOLDER } from '../paths.ts';
import { refitRecipe } from '../refit/targets.ts';
import type { Reporter } from '../report.ts';
import { type ChosenAdapters, findAdapters } from './shipped.ts';

export interface AdapterOptions {
  /** Default: the adapters that come with Sotto. */
  adaptersFolder?: string;
  /** Whether to refit adapters for a checkpoint that has none of its own. Default true. */
  refit?: boolean;
}

/** What the pack in `folder` has from an earlier refit of the same weights, if that is still current. */
async function earlierRefit(folder: string, { source }: OpenSource): Promise<ChosenAdapters | undefined> {
  const old = readManifestIn(folder);
  if (old?.source.sha256 !== source.sha256 || old.refit?.recipe !== refitRecipe()) return undefined;
  if (!(await areIntact(folder, Object.values(old.adapters)))) return undefined;
  const files = Object.entries(old.adapters).map(
    ([name, { file }]) => [name, readFileSync(join(folder, file))] as const,
  );
  return { files: new Map(files), refit: old.refit };
}

/**
 * The adapters for the pack in `folder`: the checkpoint's own, and refitted ones unless those include a sketcher. Only a
 * refit needs `weights`.
 */
export async function chooseAdapters(
  folder: string,
  opened: OpenSource,
  weights: () => Promise<WhisperWeights>,
  { adaptersFolder = ADAPTERS_FOLDER, refit = true, reporter }: AdapterOptions & { reporter: Reporter },
): Promise<ChosenAdapters> {
  const files = findAdapters(adaptersFolder, opened.checkpoint, opened.source.sha256);
  if (files.has('sketcher')) return { files };
  let refitted = await earlierRefit(folder, opened);
  if (!refitted && refit) refitted = await (await import('../refit/refit.ts')).refitAdapters(opened, weights, reporter);
  return { ...refitted, files: new Map([...(refitted?.files ?? []), ...files]) };
}

/** Adds adapters to the pack that is being written, and gives their part of its manifest. */
export function packAdapters(
  { files, refit }: ChosenAdapters,
  add: AddFile,
): Pick<Manifest, 'adapters' | 'adapterLanguage' | 'refit'> {
  const sketcher = files.get('sketcher');
  return {
    adapters: Object.fromEntries([...files].map(([name, bytes]) => [name, add('adapter', bytes)])),
    adapterLanguage: sketcher && readSafetensors(sketcher, 'The sketcher').metadata.language,
    refit,
  };
}
