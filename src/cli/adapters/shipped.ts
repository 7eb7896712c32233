import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Manifest } from '../../pack/manifest.ts';
import { readSafetensors } from '../../pack/safetensors.ts';
import type { Checkpoint } from '../checkpoint/types.ts';
import { readJsonObject } from '../files.ts';
import { FINGERPRINT_FILE, hasFingerprint, isFingerprint } from './fingerprint.ts';

const EXTENSION = '.safetensors';

/** Adapters' files, by name. */
export type AdapterFiles = Map<string, Uint8Array>;

/** A pack's adapters, and how refitting went if they came from that. */
export interface ChosenAdapters extends Pick<Manifest, 'refit'> {
  files: AdapterFiles;
}

const entriesOf = (folder: string) => (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : []);

/**
 * The files `<root>/<model>/<name>.safetensors` that were trained for a checkpoint: those whose folder has its
 * fingerprint, and those whose metadata holds `sha256`, the hash of its weights' files.
 */
export function findAdapters(root: string, checkpoint: Checkpoint, sha256: string): AdapterFiles {
  const folders = entriesOf(root).flatMap((entry) => (entry.isDirectory() ? join(root, entry.name) : []));
  const adapters: AdapterFiles = new Map();
  for (const folder of folders.sort()) {
    const fingerprint = readJsonObject(join(folder, FINGERPRINT_FILE));
    const hasWeights = isFingerprint(fingerprint) && hasFingerprint(checkpoint, fingerprint);
    for (const file of readdirSync(folder).sort()) {
      if (!file.endsWith(EXTENSION)) continue;
      const bytes = readFileSync(join(folder, file));
      const { metadata } = readSafetensors(bytes, join(folder, file), 'checkpoint-invalid');
      if (hasWeights || Object.values(metadata).includes(sha256)) adapters.set(basename(file, EXTENSION), bytes);
    }
  }
  return adapters;
}

/** The hash by which these adapters know their checkpoint. It may be that of another file with the same weights. */
export function identityIn(adapters: AdapterFiles): string | undefined {
  const sketcher = adapters.get('sketcher');
  return sketcher && readSafetensors(sketcher, 'The sketcher').metadata.checkpoint_sha256;
}
