import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

/** The project's folder. */
export const ROOT = resolve(import.meta.dirname, '..');

/** Whether a program is on the PATH. */
export function hasCommand(name: string): boolean {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.some((folder) => existsSync(join(folder, name)) || existsSync(join(folder, `${name}.exe`)));
}

/** Runs a program in the project's folder, on this terminal, and tells whether it succeeded. */
export function succeeds(command: string, args: string[]): boolean {
  return spawnSync(command, args, { cwd: ROOT, stdio: 'inherit' }).status === 0;
}

/** Like `succeeds`, but a failure throws. */
export function run(command: string, args: string[]): void {
  if (!succeeds(command, args)) throw new Error(`This command failed: ${[command, ...args].join(' ')}`);
}

/** Runs one of the project's TypeScript programs. */
export function runScript(path: string, args: string[]): void {
  run(process.execPath, ['--import', 'tsx', '--import', './scripts/register-kernels.ts', path, ...args]);
}

/** Writes `public/models/<name>/`, unless it is up to date. */
export function pullPack(name: string): void {
  runScript('src/cli/main.ts', ['pull', name]);
}
