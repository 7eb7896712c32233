import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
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
  [['--calibration', 'magic'], /takes speech, zero-shot, ddaq, zero-shot-ddaq, random/],
  [['--without', 'hessian'], /part of --calibration ddaq/],
  [['--steps', '0'], /--steps takes a whole number/],
  [['--languages', 'en,de'], /lists "de", and the model knows only en, yue/],
  [['--languages', ','], /--languages takes codes/],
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

test('a stopped run leaves the earlier pack as it was, and the same command goes on in its folder', async () => {
  const [checkpoint, out, cache, python] = [toy(), newFolder(), newFolder(), join(newFolder(), 'python')];
  writeFileSync(python, `#!/bin/sh\necho "$4" >> "${python}.folders"\nexec sleep 600\n`);
  chmodSync(python, 0o755);
  spawnSync(process.execPath, [COMMAND, 'pull', checkpoint, '--out', out, '--no-refit']);
  const contents = () => [readdirSync(out), readFileSync(join(out, 'manifest.json'), 'utf8')];
  const before = contents();
  const [env, folders] = [{ SOTTO_PYTHON: python, SOTTO_CACHE: cache }, []];
  async function stopped(flags, meanwhile = () => {}) {
    const args = [COMMAND, 'quantize', checkpoint, '--out', out, '--no-refit', ...flags];
    const child = spawn(process.execPath, args, { env: { ...process.env, ...env } });
    const [said, closed] = [text(child.stderr), once(child, 'close')];
    const started = () => readFileSync(`${python}.folders`, 'utf8').trim().split('\n');
    await vi.waitFor(() => expect(started()).toHaveLength(folders.length + 1), 60_000);
    folders.push(started().at(-1));
    meanwhile();
    child.kill('SIGINT');
    expect([(await closed)[0], await said]).toEqual([1, expect.stringMatching(/Stopped.*The same command goes on/)]);
    return said;
  }
  const twin = () => expect(quantize([checkpoint, '--out', out], env).stderr).toMatch(/is making the same pack/);
  expect(await stopped([], twin)).toContain('Recording the tail');
  expect(await stopped([])).not.toContain('Recording the tail');
  utimesSync(folders[0], 0, 0);
  await stopped(['--bits', '5']);
  expect([folders[1] === folders[0], existsSync(folders[0]), existsSync(folders[2])]).toEqual([true, false, true]);
  expect(contents()).toEqual(before);
});

test('the installed command makes a pruned English pack of the size asked for, which works with adapters on both back ends', async () => {
  const [scratch, site] = [newFolder(), join(newFolder(), 'site')];
  const packed = await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', scratch);
  await siteWith(site, join(scratch, packed.trim()));
  const flags = ['--languages', 'English', '--size', '17 MB', '--steps', '2'];
  const table = await run(site, 'npx', '--no', 'sotto', 'quantize', 'tiny', ...flags);
  expect(table).toMatch(/^decoder\.embedding\t\S+\t[2-8]\.\d\d$/m);
  const [{ folder, bytes, languages }] = JSON.parse(readFileSync(join(site, 'public/models/index.json'), 'utf8')).packs;
  expect([folder, languages, bytes > 16.5e6, bytes <= 17e6]).toEqual(['tiny-en-compact', ['en'], true, true]);
  const { version, dimensions, tensors } = JSON.parse(
    readFileSync(join(site, 'public/models', folder, 'manifest.json'), 'utf8'),
  );
  const neurons = ['encoder', 'decoder'].map((half) => tensors[`${half}.0.feedForward.up.weight`].shape[0]);
  expect([version, neurons, dimensions.vocabulary < 34_000]).toEqual([3, [1408, 1536], true]);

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
    const {
      text: words,
      warnings,
      stats,
    } = await page.evaluate(`(async () => {
      const { createTranscriber } = await import('/lib/sotto.js');
      await using asr = await createTranscriber({ model: '/models/${folder}/', backend: '${backend}' });
      return await asr.transcribe('/audio/weather.opus', { decoding: 'parallel', phrases: ['Weather'] });
    })()`);
    expect([words, warnings, stats.backend]).toEqual(['The Weather is very nice today.', [], backend]);
    expect(stats.decoderPasses).toBeLessThan(stats.tokens);
  }
  const complaints = await page.evaluate(`(async () => {
    const { createTranscriber } = await import('/lib/sotto.js');
    await using asr = await createTranscriber({ model: '/models/${folder}/', backend: 'wasm' });
    const complaint = (options) => asr.transcribe('/audio/german.opus', options).catch((error) => error.message);
    return await Promise.all([{ language: 'de' }, { task: 'translate' }].map(complaint));
  })()`);
  const expected = [/only knows 'en'/, /only knows English/];
  expect(complaints).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
}, 900_000);
