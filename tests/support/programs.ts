import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';

/** A folder that is removed when the test ends. */
export function temporaryFolder(name) {
  const folder = mkdtempSync(join(tmpdir(), `sotto-${name}-`));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}

/** Starts a program that ends with the test. */
export function start(command, args, env) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  return child;
}

/** Without a sound card, a browser keeps every AudioContext suspended. This plays into nothing, in real time. */
export async function startSoundServer() {
  if (process.platform !== 'linux') return {};
  const folder = temporaryFolder('sound');
  const socket = join(folder, 'sound');
  const modules = ['module-null-sink norewinds=1', `module-native-protocol-unix auth-anonymous=1 socket=${socket}`];
  const flags = ['-n', '--exit-idle-time=-1', '--use-pid-file=no', ...modules.map((module) => `--load=${module}`)];
  start('pulseaudio', flags, { HOME: folder, XDG_RUNTIME_DIR: folder });
  await vi.waitUntil(() => existsSync(socket), 20_000);
  return { PULSE_SERVER: `unix:${socket}` };
}
