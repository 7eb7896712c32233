import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type LaunchOptions } from 'playwright-core';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];

/** The browser for tests and benchmarks: `SOTTO_CHROMIUM`, one on the PATH, or Playwright's own. */
export function findChromium(): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((dir) => COMMANDS.map((name) => join(dir, name)));
  return process.env.SOTTO_CHROMIUM ?? [...onPath, ...USUAL_PLACES, chromium.executablePath()].find(existsSync);
}

/** Launch options that offer WebGPU, on a software adapter where there is no GPU. */
export function launchOptions(moreArguments: string[] = []): LaunchOptions {
  return { executablePath: findChromium(), args: ['--enable-unsafe-webgpu', '--disable-quic', ...moreArguments] };
}
