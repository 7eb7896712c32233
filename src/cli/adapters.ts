import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Manifest } from '../pack/manifest.ts';
import { readSafetensors } from '../pack/safetensors.ts';
import type { AddFile } from './pack-folder.ts';

const EXTENSION = '.safetensors';

const entriesOf = (folder: string) => (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : []);

/** By name, the files `<root>/<model>/<name>.safetensors` whose metadata holds this hash of a checkpoint's weights. */
export function findAdapters(root: string, checkpointSha256: string): Map<string, Uint8Array> {
  const paths = entriesOf(root)
    .filter((model) => model.isDirectory())
    .flatMap((model) => entriesOf(join(root, model.name)).map((file) => join(root, model.name, file.name)))
    .filter((path) => path.endsWith(EXTENSION));
  const adapters = new Map<string, Uint8Array>();
  for (const path of paths.sort()) {
    const bytes = readFileSync(path);
    const { metadata } = readSafetensors(bytes, path, 'checkpoint-invalid');
    if (Object.values(metadata).includes(checkpointSha256)) adapters.set(basename(path, EXTENSION), bytes);
  }
  return adapters;
}

/** Adds adapters to the pack that is being written, and gives their part of its manifest. */
export function packAdapters(
  adapters: Map<string, Uint8Array>,
  add: AddFile,
): Pick<Manifest, 'adapters' | 'adapterLanguage'> {
  const sketcher = adapters.get('sketcher');
  return {
    adapters: Object.fromEntries([...adapters].map(([name, bytes]) => [name, add('adapter', bytes)])),
    adapterLanguage: sketcher && readSafetensors(sketcher, 'The sketcher').metadata.language,
  };
}
