import { existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type LaunchOptions } from 'playwright-core';
import { cacheFolder } from '../src/cli/paths.ts';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

/** Where Debian's package keeps the browser's files. */
export const DEBIAN_CHROMIUM = '/usr/lib/chromium';
export const LAVAPIPE_FOLDER = join(cacheFolder(), 'lavapipe');

/** The copy of Debian's Chromium that scripts/lavapipe-chromium makes, unless the original has been updated since. */
export function findLavapipeChromium(): string | undefined {
  const launcher = join(LAVAPIPE_FOLDER, 'bin/chromium');
  const [original, copy] = [DEBIAN_CHROMIUM, join(LAVAPIPE_FOLDER, 'browser')].map(
    (folder) => statSync(join(folder, 'chromium'), { throwIfNoEntry: false })?.mtimeMs,
  );
  return original === copy && existsSync(launcher) ? launcher : undefined;
}

/** The browser for tests and benchmarks: `SOTTO_CHROMIUM`, the one on lavapipe, one on the PATH, or Playwright's own. */
export function findChromium(): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((dir) => COMMANDS.map((name) => join(dir, name)));
  const chosen = process.env.SOTTO_CHROMIUM ?? findLavapipeChromium();
  return chosen ?? [...onPath, ...USUAL_PLACES, chromium.executablePath()].find(existsSync);
}

/** Launch options that offer WebGPU, on a software adapter where there is no GPU. */
export function launchOptions(moreArguments: string[] = []): LaunchOptions {
  return { executablePath: findChromium(), args: ['--enable-unsafe-webgpu', '--disable-quic', ...moreArguments] };
}
