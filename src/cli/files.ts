import { createHash } from 'node:crypto';
import {
  closeSync,
  createReadStream,
  existsSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parseJsonObject } from '../convert/folder.ts';

/** Bytes `start` up to `end` of a file, or fewer where it ends sooner. */
export function readRange(path: string, start: number, end: number): Uint8Array {
  const bytes = new Uint8Array(end - start);
  const file = openSync(path, 'r');
  try {
    let filled = 0;
    while (filled < bytes.length) {
      const count = readSync(file, bytes, filled, Math.min(bytes.length - filled, 2 ** 30), start + filled);
      if (count === 0) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    closeSync(file);
  }
}

/** The object in a JSON file; undefined if the file is absent or holds anything else. */
export function readJsonObject(path: string): Record<string, unknown> | undefined {
  return existsSync(path) && statSync(path).isFile() ? parseJsonObject(readFileSync(path)) : undefined;
}

/** The SHA-256 of some data, in hex. */
export function sha256(data: Uint8Array | string): string {
  return createHash('sha256').update(data).digest('hex');
}

/** The hash of files laid end to end, in hex, read a piece at a time. */
export async function hashFiles(paths: readonly string[], hash = createHash('sha256')): Promise<string> {
  for (const path of paths) {
    for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 22 })) hash.update(chunk);
  }
  return hash.digest('hex');
}

const GIT_HASH_LENGTH = 40;

/** Whether the file at `path` exists and has this SHA-256 or Git object id. */
export async function hasHash(path: string, hash: string): Promise<boolean> {
  if (!existsSync(path)) return false;
  const asGitObject = hash.length === GIT_HASH_LENGTH;
  const start = asGitObject ? createHash('sha1').update(`blob ${statSync(path).size}\0`) : undefined;
  return (await hashFiles([path], start)) === hash;
}

/** Replaces a file in one step, so that no reader sees half of it. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  const partial = join(dirname(path), `.${basename(path)}.${process.pid}.partial`);
  try {
    writeFileSync(partial, content);
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}
