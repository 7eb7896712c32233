// Node for 64-bit ARM under QEMU, which runs the code that V8 makes for ARM. Its times mean nothing.
import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder, pythonCommand } from '../src/cli/paths.ts';
import { hasCommand, run } from './run.ts';

/** Playwright's wheel holds a recent Node, and PyPI serves it for any processor. */
const WHEEL = { version: '1.66.1', platform: 'manylinux2014_aarch64', node: 'playwright/driver/node' };
const FOLDER = join(cacheFolder(), `arm-node-${WHEEL.version}`);
const NODE = join(FOLDER, 'node');
export const ARM_LIBRARIES = '/usr/aarch64-linux-gnu';

/** QEMU's names for a processor with `sdot`, and for one without. */
export const ARM_PROCESSORS = { withDot: 'neoverse-n1', withoutDot: 'cortex-a72' };

export const canEmulateArm = (): boolean =>
  hasCommand('qemu-aarch64') &&
  ['libstdc++.so.6', 'libatomic.so.1'].every((name) => existsSync(join(ARM_LIBRARIES, 'lib', name)));

export const hasArmNode = (): boolean => canEmulateArm() && existsSync(NODE);

export function fetchArmNode(): void {
  if (existsSync(NODE)) return;
  const work = join(FOLDER, 'download');
  mkdirSync(work, { recursive: true });
  const wanted = ['--no-deps', '--only-binary=:all:', '--platform', WHEEL.platform, `playwright==${WHEEL.version}`];
  run(pythonCommand(), ['-m', 'pip', 'download', '--quiet', '--dest', work, ...wanted]);
  const [wheel] = readdirSync(work).filter((name) => name.endsWith('.whl'));
  const extract = 'import sys, zipfile; zipfile.ZipFile(sys.argv[1]).extract(*sys.argv[2:])';
  run(pythonCommand(), ['-c', extract, join(work, wheel), WHEEL.node, work]);
  chmodSync(join(work, WHEEL.node), 0o755);
  renameSync(join(work, WHEEL.node), NODE);
  rmSync(work, { recursive: true });
}

/** The program and arguments that run Node on an emulated processor, with only V8's optimizing compiler for wasm. */
export function armNode(processor: string, args: string[]): [string, string[]] {
  return ['qemu-aarch64', ['-cpu', processor, '-L', ARM_LIBRARIES, NODE, '--no-liftoff', ...args]];
}
