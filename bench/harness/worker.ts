import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { build } from 'vite';
import { assemblyScript } from '../../scripts/assemblyscript.ts';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import { SPEECH_DIR } from '../../scripts/speech.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import { RESOLVE } from '../../vite.config.ts';

/** For what the public API hides: builds a worker from the sources, posts it a request, and gives its answer. */
export async function askWorker<Request, Answer>(input: string, request: Request): Promise<Answer> {
  const outDir = await mkdtemp(join(tmpdir(), 'sotto-worker-'));
  await build({
    configFile: false,
    root: ROOT,
    publicDir: false,
    logLevel: 'error',
    resolve: RESOLVE,
    plugins: [assemblyScript()],
    build: {
      outDir,
      emptyOutDir: true,
      minify: false,
      rolldownOptions: { input, output: { entryFileNames: 'worker.js', codeSplitting: false } },
    },
  });
  const server = await serveStatic({
    mounts: {
      '/built/': outDir,
      '/node_modules/': join(ROOT, 'node_modules'),
      '/models/': join(ROOT, 'public/models'),
      '/speech/': SPEECH_DIR,
    },
    pages: { '/worker.html': '<!doctype html><title>Benchmark</title>' },
    isolated: true,
  });
  const browser = await chromium.launch(launchOptions());
  try {
    const page = await browser.newPage();
    page.on('console', (message) => message.type() === 'info' && console.error(message.text()));
    await page.goto(`${server.origin}/worker.html`);
    const answer = await page.evaluate(
      (json) =>
        new Promise<string>((resolve, reject) => {
          const worker = new Worker('/built/worker.js', { type: 'module' });
          worker.addEventListener('message', ({ data }) => resolve(JSON.stringify(data)));
          worker.addEventListener('error', (event) => reject(new Error(event.message)));
          worker.postMessage(JSON.parse(json));
        }),
      JSON.stringify(request),
    );
    return JSON.parse(answer);
  } finally {
    await Promise.all([browser.close(), server.close(), rm(outDir, { recursive: true })]);
  }
}
