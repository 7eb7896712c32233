import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type ChosenAdapters, findAdapters, needsRefit, withRefit } from '../convert/adapters/shipped.ts';
import { refitRecipe } from '../convert/refit/targets.ts';
import type { Reporter } from '../convert/report.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { suppliesOnDisk } from './disk-folder.ts';
import { type OpenSource, refitSketcher } from './open-source.ts';
import { areIntact, readManifestIn } from './pack-folder.ts';

export interface AdapterOptions {
  /** Default: the adapters that come with Sotto. */
  adaptersFolder?: string;
  /** Whether to refit a sketcher for a checkpoint that has none of its own. Default true. */
  refit?: boolean;
}

/** What the pack in `folder` has from an earlier refit of the same weights, if that is still current. */
async function earlierRefit(folder: string, { source }: OpenSource): Promise<ChosenAdapters | undefined> {
  const old = readManifestIn(folder);
  if (old?.source.sha256 !== source.sha256) return undefined;
  if (old.refit?.recipe !== (await refitRecipe(suppliesOnDisk()))) return undefined;
  if (!(await areIntact(folder, Object.values(old.adapters)))) return undefined;
  const files = Object.entries(old.adapters).map(
    ([name, { file }]) => [name, readFileSync(join(folder, file))] as const,
  );
  return { files: new Map(files), refit: old.refit };
}

/**
 * The adapters for the pack in `folder`: the checkpoint's own, and a refitted sketcher if it has none. Only a
 * new refit needs `weights`.
 */
export async function chooseAdapters(
  folder: string,
  opened: OpenSource,
  weights: () => Promise<WhisperWeights>,
  { adaptersFolder, refit = true, reporter }: AdapterOptions & { reporter: Reporter },
): Promise<ChosenAdapters> {
  const own = await findAdapters(suppliesOnDisk(adaptersFolder), opened.identity, true);
  if (!needsRefit(own)) return own;
  const earlier = await earlierRefit(folder, opened);
  if (earlier) return { ...earlier, files: new Map([...earlier.files, ...own.files]) };
  if (!refit) return own;
  const converted = await weights();
  reporter.note('Sotto has no sketcher for these weights, and will refit one. --no-refit skips that.');
  return withRefit(own, await refitSketcher(converted, reporter), suppliesOnDisk(), opened.identity);
}
