// What the converter reads, from this computer's disk.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { CheckpointFolder, LargeFile, Supplies } from '../convert/folder.ts';
import { readRange } from './files.ts';
import { ADAPTERS_FOLDER } from './paths.ts';

export function fileOnDisk(path: string): LargeFile {
  const read = async (start: number, end: number): Promise<Uint8Array> => readRange(path, start, end);
  return { path, size: statSync(path).size, peek: read, read };
}

export const folderOnDisk = (name: string): CheckpointFolder => ({
  name,
  has: (file) => existsSync(join(name, file)),
  read: async (file) => readFileSync(join(name, file)),
  open: (file) => fileOnDisk(join(name, file)),
});

/** By default, the adapters and speech that come with Sotto. */
export function suppliesOnDisk(name = ADAPTERS_FOLDER): Supplies {
  const paths = existsSync(name) ? readdirSync(name, { recursive: true, encoding: 'utf8' }) : [];
  return { ...folderOnDisk(name), files: paths.map((path) => path.replaceAll(sep, '/')) };
}
