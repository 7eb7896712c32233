import type { Manifest } from '../../pack/manifest.ts';
import { readSafetensors, type Safetensors } from '../../pack/safetensors.ts';
import { type Folder, parseJsonObject, pathIn, type Supplies } from '../folder.ts';
import { LAYER_FILE, type Refit, readDonor, readRefit, withLayer } from '../refit/layer.ts';
import { areSameWeights, FINGERPRINT_FILE, type Fingerprint, isFingerprint } from './fingerprint.ts';

/** Adapters' files, by name. */
export type AdapterFiles = Map<string, Uint8Array>;

/** A pack's adapters, and how refitting went if they came from that. */
export interface ChosenAdapters extends Pick<Manifest, 'refit'> {
  files: AdapterFiles;
}

/** What adapters know a checkpoint by. `sha256` is the hash of its weights' files. */
export interface Identity {
  fingerprint: Fingerprint;
  sha256: string;
  width: number;
}

/** Whether a checkpoint with these adapters would gain from a refit. */
export const needsRefit = ({ files, refit }: ChosenAdapters): boolean => !refit && !files.has('sketcher');

/** Adds the sketcher that a refit gives, unless the fit was poor. */
export async function withRefit(
  { files }: ChosenAdapters,
  { layer, refit }: Refit,
  supplies: Folder,
  { width, sha256 }: Identity,
): Promise<ChosenAdapters> {
  if (!layer) return { files, refit };
  return {
    files: new Map([['sketcher', withLayer(await readDonor(supplies), layer, width, sha256)], ...files]),
    refit,
  };
}

export async function hasWeights(supplies: Folder, folder: string, own: Fingerprint): Promise<boolean> {
  const file = `${folder}/${FINGERPRINT_FILE}`;
  const known = supplies.has(file) && parseJsonObject(await supplies.read(file));
  return isFingerprint(known) && areSameWeights(own, known);
}

/**
 * The adapters `<model>/<name>.safetensors` that were made for a checkpoint: those whose folder has its fingerprint.
 * With `byHashToo`, every other file is read as well, and counts if its metadata holds the checkpoint's hash.
 */
export async function findAdapters(supplies: Supplies, identity: Identity, byHashToo = false): Promise<ChosenAdapters> {
  const paths = supplies.files.filter((path) => /^[^/]+\/[^/]+\.safetensors$/.test(path)).sort();
  const files: AdapterFiles = new Map();
  let refitted: Safetensors | undefined;
  for (const folder of new Set(paths.map((path) => path.split('/')[0]))) {
    const isOwn = await hasWeights(supplies, folder, identity.fingerprint);
    for (const path of isOwn || byHashToo ? paths.filter((path) => path.startsWith(`${folder}/`)) : []) {
      const [bytes, file] = [await supplies.read(path), path.slice(folder.length + 1)];
      const read = readSafetensors(bytes, pathIn(supplies, path), 'checkpoint-invalid');
      if (!isOwn && !Object.values(read.metadata).includes(identity.sha256)) continue;
      if (file === LAYER_FILE) refitted = read;
      else files.set(file.replace('.safetensors', ''), bytes);
    }
  }
  if (!refitted || files.has('sketcher')) return { files };
  const refit = readRefit(refitted, await readDonor(supplies));
  return refit ? withRefit({ files }, refit, supplies, identity) : { files };
}

/** The hash by which these adapters know their checkpoint. It may be that of another file with the same weights. */
export function identityIn(adapters: AdapterFiles): string | undefined {
  const sketcher = adapters.get('sketcher');
  return sketcher && readSafetensors(sketcher, 'The sketcher').metadata.checkpoint_sha256;
}
