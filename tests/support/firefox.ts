// Playwright cannot drive a stock Firefox, so the page runs by itself, and prints its result.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished, vi } from 'vitest';
import { findFirefox } from '../../scripts/tools.ts';

const PREFERENCES = {
  'browser.dom.window.dump.enabled': true,
  'media.autoplay.default': 0,
  // It can then reach the test's server, by its address, and none of the hosts that a new profile calls.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
};

/** Starts a program that ends with the test. */
function start(command, args, env) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  return child;
}

/** Without a sound card, Firefox keeps every AudioContext suspended. This plays into nothing, in real time. */
async function startSoundServer(folder) {
  if (process.platform !== 'linux') return {};
  const socket = join(folder, 'sound');
  const modules = ['module-null-sink norewinds=1', `module-native-protocol-unix auth-anonymous=1 socket=${socket}`];
  const flags = ['-n', '--exit-idle-time=-1', '--use-pid-file=no', ...modules.map((module) => `--load=${module}`)];
  start('pulseaudio', flags, { HOME: folder, XDG_RUNTIME_DIR: folder });
  await vi.waitUntil(() => existsSync(socket), 20_000);
  return { PULSE_SERVER: `unix:${socket}` };
}

/** Opens a page in a new profile, and gives the JSON that it passes to `dump` after "RESULT ". */
export async function resultInFirefox(url) {
  const profile = mkdtempSync(join(tmpdir(), 'sotto-firefox-'));
  onTestFinished(() => rmSync(profile, { recursive: true, force: true, maxRetries: 10 }));
  const lines = Object.entries(PREFERENCES).map(([name, value]) => `user_pref("${name}", ${value});\n`);
  writeFileSync(join(profile, 'user.js'), lines.join(''));
  const env = { HOME: profile, ...(await startSoundServer(profile)) };
  const { stdout } = start(findFirefox(), ['--headless', '--no-remote', '--profile', profile, url], env);
  for await (const line of createInterface({ input: stdout })) {
    if (line.startsWith('RESULT ')) return JSON.parse(line.slice('RESULT '.length));
  }
  throw new Error('Firefox ended without a result.');
}
