import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, pythonCommand } from '../src/cli/paths.ts';
import { findChromium } from './chromium.ts';
import { hasCommand, run, succeeds } from './run.ts';

/** A program that tests or benchmarks run. Debian's package has the same name. */
export type Tool = 'chromium' | 'ffmpeg' | 'flite' | 'firefox-esr' | 'mesa-vulkan-drivers' | 'pulseaudio';

const VULKAN_DRIVERS = '/usr/share/vulkan/icd.d';
const MAC_FIREFOX = '/Applications/Firefox.app/Contents/MacOS/firefox';
const WGPU_VENV = join(cacheFolder(), 'wgpu');

/** `SOTTO_FIREFOX`, or one in a usual place. */
export const findFirefox = (): string | undefined =>
  process.env.SOTTO_FIREFOX ?? ['firefox-esr', 'firefox'].find(hasCommand) ?? [MAC_FIREFOX].find(existsSync);

/** The manifest of Mesa's software Vulkan driver. */
export function lavapipeFile(): string | undefined {
  const name = existsSync(VULKAN_DRIVERS) && readdirSync(VULKAN_DRIVERS).findLast((file) => file.startsWith('lvp_'));
  return name ? join(VULKAN_DRIVERS, name) : undefined;
}

export const wgpuPython = (): string =>
  join(WGPU_VENV, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

/** Installs the second WebGPU implementation that the kernels are tested on. */
export function ensureWgpu(): void {
  if (!existsSync(wgpuPython())) run(pythonCommand(), ['-m', 'venv', WGPU_VENV]);
  run(wgpuPython(), ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', 'tests/support/wgpu/requirements.txt']);
}

function isPresent(tool: Tool): boolean {
  if (tool === 'chromium') return findChromium() !== undefined;
  if (tool === 'firefox-esr') return findFirefox() !== undefined;
  // On other systems wgpu takes the GPU.
  if (tool === 'mesa-vulkan-drivers') return process.platform !== 'linux' || lavapipeFile() !== undefined;
  return hasCommand(tool) || (tool === 'pulseaudio' && process.platform !== 'linux');
}

function installFromSystem(tools: Tool[]): void {
  if (hasCommand('apt-get')) {
    // `sudo -n` fails where a password is needed, so a test run never stops at a prompt.
    const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
    const [command, ...prefix] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq'];
    succeeds(command, [...prefix, 'update']);
    // One at a time, since not every system has every package.
    for (const tool of tools) succeeds(command, [...prefix, 'install', '-y', '--no-install-recommends', tool]);
  } else if (hasCommand('brew')) {
    for (const tool of tools) if (tool !== 'chromium') succeeds('brew', ['install', tool.replace('-esr', '')]);
  }
}

/** Installs the tools that are missing, and throws if it cannot. */
export function ensureTools(tools: Tool[]): void {
  const missing = () => tools.filter((tool) => !isPresent(tool));
  if (missing().length === 0) return;
  console.error(`Installing ${missing().join(', ')}…`);
  installFromSystem(missing());
  if (missing().includes('chromium')) {
    succeeds(process.execPath, ['node_modules/playwright-core/cli.js', 'install', '--no-shell', 'chromium']);
  }
  if (missing().length > 0) {
    throw new Error(
      `Could not install ${missing().join(', ')}. Install it with your system's package manager and run this again. ` +
        'SOTTO_CHROMIUM can name any Chrome or Chromium, and SOTTO_FIREFOX any Firefox.',
    );
  }
}
