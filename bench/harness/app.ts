import { chromium, type Page } from 'playwright-core';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT, runScript } from '../../scripts/run.ts';
import { serveStatic } from '../../scripts/static-server.ts';

/** Builds the app, and does a task on one of its pages, with `model` as the only pack on offer. */
export async function withApp<Result>(
  model: string,
  path: string,
  task: (page: Page) => Promise<Result>,
): Promise<Result> {
  runScript('scripts/build.ts', ['app']);
  const server = await serveStatic({
    isolated: true,
    mounts: { '/': `${ROOT}/dist/app`, '/models/': `${ROOT}/public/models` },
    pages: { '/models/index.json': JSON.stringify({ version: 1, packs: [{ name: model, folder: model }] }) },
  });
  const browser = await chromium.launch(launchOptions());
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(600_000);
    await page.goto(`${server.origin}/${path}`);
    return await task(page);
  } finally {
    await Promise.all([browser.close(), server.close()]);
  }
}
