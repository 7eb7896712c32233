import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** This module's folder: src/cli in a checkout, and dist/cli once bundled. */
const HERE = dirname(fileURLToPath(import.meta.url));
const PACKAGE_ROOT = resolve(HERE, '../..');

export const PACKAGE_FILE = join(PACKAGE_ROOT, 'package.json');
/** The built package has one copy of them, in the library, from where a browser fetches them too. */
export const ADAPTERS_FOLDER =
  basename(dirname(HERE)) === 'dist' ? resolve(HERE, '../lib/adapters') : join(PACKAGE_ROOT, 'adapters');
export const PYTHON_LAUNCHER = join(PACKAGE_ROOT, 'training/run.py');

export const pythonCommand = (): string =>
  process.env.SOTTO_PYTHON ?? (process.platform === 'win32' ? 'python' : 'python3');

/** Where downloads are kept: `SOTTO_CACHE`, or else `sotto` in the platform's cache folder. */
export function cacheFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.SOTTO_CACHE) return resolve(env.SOTTO_CACHE);
  if (env.XDG_CACHE_HOME) return resolve(env.XDG_CACHE_HOME, 'sotto');
  if (process.platform === 'win32') return join(env.LOCALAPPDATA ?? join(homedir(), 'AppData/Local'), 'sotto');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'sotto');
}
