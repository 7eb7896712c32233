import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type BrowserContext, chromium, type Page, type Worker } from 'playwright-core';
import { transformWithOxc } from 'vite';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import type { TranscribeOptions } from '../../src/client/types.ts';
import type { EngineSpec } from '../page/engine.ts';
import type * as PageApi from '../page/main.ts';
import type { Sketched } from '../page/sotto.ts';
import type { Recording } from './corpus.ts';
import { PEERS_FOLDER } from './python.ts';
import { SCRATCH } from './recordings.ts';
import { inTurn, sum } from './report.ts';

type Api = typeof PageApi;

/** An open page of the benchmark. */
export interface Tab {
  page: Page;
  /** Calls an export of bench/page/main.ts. */
  call<Name extends keyof Api>(name: Name, ...args: Parameters<Api[Name]>): Promise<Awaited<ReturnType<Api[Name]>>>;
  /** The worker in which Sotto's model runs. */
  modelWorker(): Worker;
  /** Transcribes recordings in turn with Sotto. */
  transcribeAll(label: string, recordings: Recording[], options: TranscribeOptions): Promise<Sketched[]>;
}

/** A running Chromium with a fresh profile on disk. */
export interface Browser {
  /** Does a task in a new tab, which has loaded `spec` if one is given. */
  inTab<Result>(spec: EngineSpec | undefined, task: (tab: Tab) => Promise<Result>): Promise<Result>;
  /** The resident memory of the largest page process, in MB. A tab's workers are threads of its process. */
  tabMemory(): Promise<number>;
  /** Does a task, and adds up the processor time that all the browser's processes took meanwhile. */
  timeProcessor<Result>(task: () => Promise<Result>): Promise<{ result: Result; processorMs: number }>;
}

async function pageModules(): Promise<Record<string, string>> {
  const folder = join(ROOT, 'bench/page');
  const pages: Record<string, string> = { '/': '<!doctype html><link rel="icon" href="data:,"><input type="file">' };
  for (const file of readdirSync(folder)) {
    const { code } = await transformWithOxc(readFileSync(join(folder, file), 'utf8'), join(folder, file));
    pages[`/page/${file.replace(/\.ts$/, '.js')}`] = code.replace(/(from "\.\/[\w-]+)\.ts"/g, '$1.js"');
  }
  return pages;
}

function tabOf(page: Page): Tab {
  const call: Tab['call'] = (name, ...args) =>
    page.evaluate(`import('/page/main.js').then((api) => api.${name}(...${JSON.stringify(args)}))`);
  const transcribeAll: Tab['transcribeAll'] = (label, recordings, options) =>
    inTurn(label, recordings, ({ url }) => call('transcribe', url, options));
  function modelWorker(): Worker {
    const worker = page.workers().find((candidate) => candidate.url().endsWith('/sotto-model.js'));
    if (!worker) throw new Error("The tab has no worker from Sotto's sotto-model.js.");
    return worker;
  }
  return { page, call, modelWorker, transcribeAll };
}

async function browserOf(context: BrowserContext, origin: string): Promise<Browser> {
  const session = await context.browser()?.newBrowserCDPSession();
  if (!session) throw new Error('Playwright gave no access to the browser.');
  return {
    async inTab(spec, task) {
      const page = await context.newPage();
      page.on('pageerror', (error) => console.error(`In the tab: ${error.message}`));
      try {
        await page.goto(origin);
        const tab = tabOf(page);
        if (spec) await tab.call('load', spec);
        return await task(tab);
      } finally {
        await page.close();
      }
    },
    async tabMemory() {
      const { processInfo } = await session.send('SystemInfo.getProcessInfo');
      const ids = processInfo.filter(({ type }) => type === 'renderer').map(({ id }) => id);
      const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', ids.join(',')]);
      return (Math.max(...stdout.trim().split(/\s+/).map(Number)) * 1024) / 1e6;
    },
    async timeProcessor(task) {
      const spentMs = async (): Promise<number> =>
        1000 * sum((await session.send('SystemInfo.getProcessInfo')).processInfo, ({ cpuTime }) => cpuTime);
      const before = await spentMs();
      const result = await task();
      return { result, processorMs: (await spentMs()) - before };
    },
  };
}

/** Does a task with a browser, and a cross-origin isolated server of the library, the peers and the speech. */
export async function withBrowser<Result>(
  task: (browser: Browser) => Promise<Result>,
  flags: string[] = [],
  moreMounts: Record<string, string> = {},
): Promise<Result> {
  const server = await serveStatic({
    isolated: true,
    pages: await pageModules(),
    mounts: {
      '/lib/': join(ROOT, 'dist/lib'),
      '/models/': join(ROOT, 'public/models'),
      '/node_modules/': join(ROOT, 'node_modules'),
      '/peers/': PEERS_FOLDER,
      '/speech/': SPEECH_DIR,
      '/made/': SCRATCH,
      ...moreMounts,
    },
    // No peer may fall back on a CDN or a hub.
    csp: "default-src 'self' blob: data: 'unsafe-eval'",
  });
  let context: BrowserContext | undefined;
  try {
    // An incognito context would hold its caches in memory, which flatters the start and inflates the memory.
    context = await chromium.launchPersistentContext(mkdtempSync(join(SCRATCH, 'profile-')), launchOptions(flags));
    return await task(await browserOf(context, server.origin));
  } finally {
    await context?.close();
    await server.close();
  }
}

/** Flags for a microphone that plays a WAV file once. */
export const microphoneFlags = (path: string): string[] => [
  '--use-fake-ui-for-media-stream',
  '--use-fake-device-for-media-stream',
  `--use-file-for-fake-audio-capture=${path}%noloop`,
  '--autoplay-policy=no-user-gesture-required',
];

/** Does a task in a browser's only tab. */
export function withTab<Result>(spec: EngineSpec, task: (tab: Tab) => Promise<Result>): Promise<Result> {
  return withBrowser((browser) => browser.inTab(spec, task));
}

/** For measuring memory. Under automation, the tab that downloads a pack keeps a copy of it for the developer tools. */
export function withStoredPack<Result>(
  spec: EngineSpec,
  task: (browser: Browser) => Promise<Result>,
  flags?: string[],
): Promise<Result> {
  return withBrowser(async (browser) => {
    await browser.inTab(spec, async () => {});
    return task(browser);
  }, flags);
}

/** Does a task while reading the tab's memory twice a second. */
export async function watchMemory<Result>(
  browser: Browser,
  task: () => Promise<Result>,
): Promise<{ result: Result; megabytes: number[] }> {
  const megabytes: number[] = [];
  let running = true;
  const watch = async () => {
    while (running) {
      megabytes.push(await browser.tabMemory());
      await new Promise((wake) => setTimeout(wake, 500));
    }
  };
  const stop = () => {
    running = false;
  };
  const [result] = await Promise.all([task().finally(stop), watch()]);
  return { result, megabytes };
}
