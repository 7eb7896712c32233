import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, pythonCommand } from '../src/cli/paths.ts';
import { messageOf } from '../src/errors.ts';
import { canEmulateArm, fetchArmNode } from './arm.ts';
import { DEBIAN_CHROMIUM, findChromium, findLavapipeChromium, LAVAPIPE_FOLDER } from './chromium.ts';
import { hasCommand, run, succeeds } from './run.ts';
import { findWebKit } from './webkit.ts';

/** A program that tests or benchmarks run. Debian's package has the same name. */
export type Tool =
  | 'chromium'
  | 'ffmpeg'
  | 'flite'
  | 'firefox-esr'
  | 'mesa-vulkan-drivers'
  | 'pulseaudio'
  | 'llvm'
  | 'qemu-user'
  | 'webkit2gtk-driver';

/** What else a tool needs from Debian. WebKit records and plays MP4 through these GStreamer plugins. */
const COMPANIONS: Partial<Record<Tool, string[]>> = {
  'qemu-user': ['libc6-arm64-cross', 'libstdc++6-arm64-cross', 'libatomic1-arm64-cross'],
  'webkit2gtk-driver': ['xvfb', 'procps', 'gstreamer1.0-libav', 'gstreamer1.0-plugins-bad'],
};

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

const hasGpu = (): boolean => ['/dev/dri', '/dev/nvidia0', '/dev/dxg'].some(existsSync);

/**
 * Without a GPU, gives Chromium's WebGPU a recent lavapipe, which has float16 and subgroups of 8 as GPUs do. Where that
 * cannot be set up it stays on SwiftShader, and tests skip what needs more. With `SOTTO_CI` they may not.
 */
export function ensureLavapipe(): void {
  if (process.env.SOTTO_CHROMIUM || findLavapipeChromium() || (hasGpu() && !process.env.SOTTO_CI)) return;
  if (existsSync(DEBIAN_CHROMIUM) && ['gcc', 'micromamba'].every(hasCommand)) {
    console.error('Setting up Chromium on lavapipe…');
    if (succeeds('bash', ['scripts/lavapipe-chromium', LAVAPIPE_FOLDER])) return;
  }
  const needs = "Chromium on lavapipe could not be set up. It needs Debian's chromium, gcc and micromamba.";
  if (process.env.SOTTO_CI) throw new Error(needs);
  console.error(`${needs} WebGPU runs without it, and may lack float16.`);
}

/** Only Debian's are checked. A system may have WebKit and still lack the codecs that it records with. */
function hasCompanions(tool: Tool): boolean {
  if (!hasCommand('dpkg-query')) return true;
  const names = COMPANIONS[tool] ?? [];
  // biome-ignore lint/suspicious/noTemplateCurlyInString: this is dpkg's own syntax
  const { stdout } = spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status} ', ...names]);
  return (
    String(stdout)
      .split(' ')
      .filter((status) => status === 'installed').length >= names.length
  );
}

function isPresent(tool: Tool): boolean {
  if (tool === 'chromium') return findChromium() !== undefined;
  if (tool === 'firefox-esr') return findFirefox() !== undefined;
  if (tool === 'webkit2gtk-driver') return findWebKit() !== undefined && hasCompanions(tool);
  if (tool === 'qemu-user') return canEmulateArm();
  if (tool === 'llvm') return hasCommand('llvm-mca');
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
    for (const tool of tools) {
      succeeds(command, [...prefix, 'install', '-y', '--no-install-recommends', tool, ...(COMPANIONS[tool] ?? [])]);
    }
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

/** Installs Safari's engine and Node for emulated ARM. Where that fails their tests are skipped, but not with `SOTTO_CI`. */
export function ensureOtherPlatforms(): void {
  try {
    if (!hasCommand('apt-get')) throw new Error("WebKitGTK and QEMU are installed only from Debian's packages.");
    ensureTools(['webkit2gtk-driver', 'qemu-user']);
    fetchArmNode();
  } catch (thrown) {
    if (process.env.SOTTO_CI) throw thrown;
    console.error(`The tests in WebKit or on ARM may be skipped. ${messageOf(thrown)}`);
  }
}
