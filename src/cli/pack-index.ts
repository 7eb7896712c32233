import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Reporter } from '../convert/report.ts';
import { messageOf } from '../errors.ts';
import { capabilitiesOfPack } from '../pack/capabilities.ts';
import { isRecord, type Manifest, totalBytes } from '../pack/manifest.ts';
import type { PackIndex } from '../pack/types.ts';
import { readJsonObject, writeAtomically } from './files.ts';
import { readManifestIn } from './pack-folder.ts';

const INDEX_FILE = 'index.json';
const ENTRY_KEYS = 'name,folder,bytes,languages';

/** Whether `pull` wrote this index. One that somebody has added fields to is theirs. */
function isOurs(index: Record<string, unknown> | undefined): boolean {
  if (index?.version !== 1 || Object.keys(index).length !== 2 || !Array.isArray(index.packs)) return false;
  return index.packs.every((entry) => isRecord(entry) && String(Object.keys(entry)) === ENTRY_KEYS);
}

function entryFor(folder: string, manifest: Manifest): PackIndex['packs'][number] {
  const { name, shards, tokenizer } = manifest;
  const { languages } = capabilitiesOfPack(manifest);
  return { name, folder, bytes: totalBytes([...shards, tokenizer]), languages };
}

/** Lists the packs in `parent` in its `index.json`, if it is a folder for packs and the file is not somebody else's. */
function updateIndex(parent: string, reporter: Reporter): void {
  const entries = readdirSync(parent).filter((entry) => !entry.startsWith('.'));
  const packs = entries.sort().flatMap((folder) => {
    const manifest = readManifestIn(join(parent, folder));
    return manifest ? [entryFor(folder, manifest)] : [];
  });
  const path = join(parent, INDEX_FILE);
  const old = readJsonObject(path);
  const isForPacks = packs.length > 1 || packs.length === entries.length || basename(parent) === 'models';
  if (!isForPacks && !isOurs(old)) return;
  const index: PackIndex = { version: 1, packs };
  if (existsSync(path) && !isOurs(old)) reporter.warn(`${path} is not a list of packs, and was left alone.`);
  else if (JSON.stringify(old) !== JSON.stringify(index)) writeAtomically(path, `${JSON.stringify(index)}\n`);
}

/** Brings the list of packs beside `folder` up to date. */
export function listPack(folder: string, reporter: Reporter): void {
  try {
    updateIndex(dirname(folder), reporter);
  } catch (error) {
    reporter.warn(`The list of packs beside it was not updated: ${messageOf(error)}`);
  }
}
