import { spawn, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import { scratchFolders, transformersFiles, writeFiles } from '../support/checkpoints.ts';
import { run, siteWith } from './package-site.ts';

const newFolder = scratchFolders();
const COMMAND = join(ROOT, 'dist/cli/sotto.js');
const toy = () => writeFiles(newFolder(), transformersFiles());
const quantize = (args, env) =>
  spawnSync(process.execPath, [COMMAND, 'quantize', '--no-refit', ...args], {
    encoding: 'utf8',
    env: { ...process.env, ...env },
  });

test.each([
  [['--size', '0.001'], /Even at 2 bits a weight this model takes [\d.]+ MB, so 0.0 MB cannot be reached/],
  [['--size', 'small'], /--size takes megabytes/],
  [['--bits', '1,5'], /--bits takes a number from 2 to 8/],
  [['--bits', '4', '--size', '9'], /not both/],
  [['--calibration', 'magic'], /takes speech, zero-shot, ddaq, random/],
  [['--without', 'hessian'], /part of --calibration ddaq/],
  [['--steps', '0'], /--steps takes a whole number/],
  [['--audio', 'no/such/folder'], /--audio takes a folder/],
])('%j is refused, and nothing is written', (flags, message) => {
  const out = join(newFolder(), 'pack');
  const { status, stderr } = quantize([toy(), '--out', out, ...flags]);
  expect([status, stderr, existsSync(out)]).toEqual([2, expect.stringMatching(message), false]);
});

test('without Python it says what to install', () => {
  const { status, stderr } = quantize([toy(), '--out', join(newFolder(), 'pack')], { SOTTO_PYTHON: 'no-such-python' });
  expect([status, stderr]).toEqual([1, expect.stringContaining('Install Python 3.11')]);
});

test('an interrupted run leaves the earlier pack as it was, and no work folder', async () => {
  const [checkpoint, out, cache, python] = [toy(), newFolder(), newFolder(), join(newFolder(), 'python')];
  writeFileSync(python, `#!/bin/sh\ntouch "${python}.started"\nexec sleep 600\n`);
  chmodSync(python, 0o755);
  spawnSync(process.execPath, [COMMAND, 'pull', checkpoint, '--out', out, '--no-refit']);
  const contents = () => [readdirSync(out), readFileSync(join(out, 'manifest.json'), 'utf8')];
  const before = contents();
  const env = { ...process.env, SOTTO_PYTHON: python, SOTTO_CACHE: cache };
  const child = spawn(process.execPath, [COMMAND, 'quantize', checkpoint, '--out', out, '--no-refit'], { env });
  await vi.waitFor(() => expect(existsSync(`${python}.started`)).toBe(true), 60_000);
  child.kill('SIGINT');
  expect(await new Promise((resolve) => child.on('close', resolve))).toBe(1);
  expect([contents(), readdirSync(cache)]).toEqual([before, []]);
});

test('the installed command makes a pack of the size asked for, which works with adapters on both back ends', async () => {
  const [scratch, site] = [newFolder(), join(newFolder(), 'site')];
  const packed = await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', scratch);
  await siteWith(site, join(scratch, packed.trim()));
  const table = await run(site, 'npx', '--no', 'sotto', 'quantize', 'tiny', '--size', '23 MB', '--steps', '2');
  expect(table).toMatch(/^decoder\.embedding\t\S+\t[2-8]$/m);
  const [{ folder, bytes }] = JSON.parse(readFileSync(join(site, 'public/models/index.json'), 'utf8')).packs;
  expect([folder, bytes > 22.7e6, bytes <= 23e6]).toEqual(['tiny-compact', true, true]);

  const mounts = {
    '/': join(site, 'public'),
    '/lib/': join(ROOT, 'dist/lib'),
    '/audio/': join(ROOT, 'tests/fixtures/audio'),
  };
  const server = await serveStatic({
    mounts,
    pages: { '/page.html': '<!doctype html><title>Page</title>' },
    isolated: true,
  });
  const browser = await chromium.launch(launchOptions());
  onTestFinished(() => Promise.all([browser.close(), server.close()]));
  const page = await browser.newPage();
  await page.goto(`${server.origin}/page.html`);
  for (const backend of ['wasm', 'webgpu']) {
    const { text, warnings, stats } = await page.evaluate(`(async () => {
      const { createTranscriber } = await import('/lib/sotto.js');
      await using asr = await createTranscriber({ model: '/models/${folder}/', backend: '${backend}' });
      return await asr.transcribe('/audio/weather.opus', { decoding: 'parallel', phrases: ['Weather'] });
    })()`);
    expect([text, warnings, stats.backend]).toEqual(['The Weather is very nice today.', [], backend]);
    expect(stats.decoderPasses).toBeLessThan(stats.tokens);
  }
}, 900_000);
