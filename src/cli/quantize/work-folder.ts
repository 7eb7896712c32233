// What a run of `quantize` has done so far. The folder is named by the request, so the same command finds it again.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { hasCode, SottoError } from '../../errors.ts';
import { readJsonObject, sha256, writeAtomically } from '../files.ts';
import { cacheFolder, PACKAGE_FILE } from '../paths.ts';

/** Raise this with any change to what the folder holds, here or in training/quantize. */
const WORK_VERSION = 1;
const KEPT_DAYS = 7;
const LOCK_FILE = 'process';
/** training/quantize/progress.py writes it. */
const PROGRESS_FILE = 'progress.pt';

export interface WorkFolder {
  path: string;
  /** What `make` gives, now or in an earlier run. */
  kept<Value>(name: string, make: () => Promise<Value>): Promise<Value>;
}

/** The process that is working in a folder, if there is one. */
function holderOf(folder: string): number | undefined {
  try {
    const pid = Number(readFileSync(join(folder, LOCK_FILE), 'utf8'));
    // In a container, each run may have the same id.
    return pid > 0 && pid !== process.pid && process.kill(pid, 0) ? pid : undefined;
  } catch {
    return undefined;
  }
}

function removeAbandoned(parent: string, own: string): void {
  for (const folder of readdirSync(parent).map((name) => join(parent, name))) {
    const days = (Date.now() - (statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? 0)) / 864e5;
    if (folder !== own && days > KEPT_DAYS && !holderOf(folder)) rmSync(folder, { recursive: true, force: true });
  }
}

async function kept<Value>(path: string, make: () => Promise<Value>): Promise<Value> {
  try {
    return deserialize(readFileSync(path));
  } catch {
    const value = await make();
    writeAtomically(path, serialize(value));
    return value;
  }
}

/** Does `work` in the folder for `request`. That stays if the work is stopped, or fails with something to go on from. */
export async function inWorkFolder(request: unknown, work: (folder: WorkFolder) => Promise<void>): Promise<void> {
  const parent = join(cacheFolder(), 'quantize');
  const key = JSON.stringify([WORK_VERSION, readJsonObject(PACKAGE_FILE)?.version, request]);
  const path = join(parent, sha256(key).slice(0, 16));
  mkdirSync(path, { recursive: true });
  const holder = holderOf(path);
  if (holder) {
    const remedy = `Wait for it, or stop it. If that is some other program, delete ${join(path, LOCK_FILE)}.`;
    throw new SottoError('storage', `Process ${holder} is making the same pack. ${remedy}`);
  }
  writeFileSync(join(path, LOCK_FILE), String(process.pid));
  removeAbandoned(parent, path);
  try {
    await work({ path, kept: (name, make) => kept(join(path, `${name}.bin`), make) });
  } catch (error) {
    const stays = hasCode(error, 'aborted') || existsSync(join(path, PROGRESS_FILE));
    rmSync(stays ? join(path, LOCK_FILE) : path, { recursive: true, force: true });
    if (stays && error instanceof Error) error.message += ` The same command goes on from the work so far, in ${path}`;
    throw error;
  }
  rmSync(path, { recursive: true, force: true });
}
