// A pack on disk. Its files are named by their content and the manifest is replaced last, in one step, so a reader
// always finds a whole pack.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { SaveFile } from '../convert/pack-parts.ts';
import { SottoError } from '../errors.ts';
import { filesOf, MANIFEST_FILE, type Manifest, PACK_FORMAT, type PackFile, parseManifest } from '../pack/manifest.ts';
import { hasHash, readJsonObject, writeAtomically } from './files.ts';

const OWN_FILE = /^(weights|tokenizer|adapter)-[\da-f]{16}\.(bin|json|safetensors)$/;
const SIGNALS = ['SIGINT', 'SIGTERM'];

/** The manifest in a folder, if it has a sound one. */
export function readManifestIn(folder: string): Manifest | undefined {
  try {
    return parseManifest(readFileSync(join(folder, MANIFEST_FILE), 'utf8'), folder);
  } catch {
    return undefined;
  }
}

/** Whether all these files are in the folder, undamaged. */
export async function areIntact(folder: string, files: readonly PackFile[]): Promise<boolean> {
  return (await Promise.all(files.map(({ file, sha256 }) => hasHash(join(folder, file), sha256)))).every(Boolean);
}

/** Throws unless `folder` is absent, empty, a pack, or what is left of one. */
export function checkReplaceable(folder: string): void {
  if (!existsSync(folder)) return;
  const remedy = "Give --out the pack's own folder: a new one, an empty one, or an earlier pack's.";
  if (!statSync(folder).isDirectory()) throw new SottoError('invalid-option', `${folder} is a file. ${remedy}`);
  const entries = readdirSync(folder).filter((entry) => !entry.startsWith('.'));
  const manifest = readJsonObject(join(folder, MANIFEST_FILE));
  const others = entries.filter((entry) => !OWN_FILE.test(entry));
  const lostItsManifest = !manifest && entries.length > 1 && String(others) === MANIFEST_FILE;
  if (manifest?.format === PACK_FORMAT || others.length === 0 || lostItsManifest) return;
  throw new SottoError('invalid-option', `${folder} holds files that are not a pack, and was left alone. ${remedy}`);
}

/** Writes or replaces the pack in `folder`. Files that are not a pack's stay. */
export async function writePack(folder: string, build: (save: SaveFile) => Promise<Manifest>): Promise<Manifest> {
  const staging = join(existsSync(folder) ? folder : dirname(folder), `.${basename(folder)}.${process.pid}.partial`);
  // Writing takes a moment, and a handler keeps Ctrl-C from stopping it halfway.
  const hold = (): void => {};
  for (const signal of SIGNALS) process.on(signal, hold);
  try {
    mkdirSync(staging, { recursive: true });
    const manifest = await build(({ file }, bytes) => writeFileSync(join(staging, file), bytes));
    const isNew = !existsSync(folder);
    if (!isNew) for (const file of readdirSync(staging)) renameSync(join(staging, file), join(folder, file));
    writeAtomically(join(isNew ? staging : folder, MANIFEST_FILE), JSON.stringify(manifest));
    if (isNew) renameSync(staging, folder);
    const used = new Set(filesOf(manifest).map(({ file }) => file));
    for (const file of readdirSync(folder)) if (OWN_FILE.test(file) && !used.has(file)) rmSync(join(folder, file));
    return manifest;
  } finally {
    rmSync(staging, { recursive: true, force: true });
    for (const signal of SIGNALS) process.off(signal, hold);
  }
}
