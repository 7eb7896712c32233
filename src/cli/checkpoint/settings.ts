import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readJsonObject } from '../files.ts';
import { invalidCheckpoint } from './types.ts';

/** One of a checkpoint's JSON files. An absent one counts as empty. */
export function readSettings(folder: string, file: string): Record<string, unknown> {
  const path = join(folder, file);
  const settings = readJsonObject(path);
  if (!settings && existsSync(path)) throw invalidCheckpoint(path, 'is not a JSON object');
  return settings ?? {};
}
