// The built library, and no pack, on one origin; a local hub and its file store on two others.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, test as base, describe, expect } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { serveHub } from '../../scripts/local-hub.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import { pull } from '../../src/cli/pull.ts';
import { resolveSource } from '../../src/cli/sources/resolve.ts';
import { filesOf } from '../../src/pack/manifest.ts';
import {
  ctranslate2Files,
  readPack,
  recordingReporter,
  safetensorsFile,
  scratchFolders,
  seededTensors,
  transformersFiles,
  writeFiles,
} from '../support/checkpoints.ts';
import { eventually, watchedContext } from '../support/ui.ts';

const newFolder = scratchFolders();
const folderOf = (files) => writeFiles(newFolder(), files);
const checkpointOf = (name) => resolveSource(name, recordingReporter()).fetch();
const browser = await chromium.launch(launchOptions());
afterAll(() => browser.close());

/** `load` gives a model's error, or its progress and warnings. It stops at `stopAt` of the convert stage. */
const SCRIPT = `
  import { createTranscriber } from '/lib/sotto.js';
  window.load = async (model, hub, stopAt) => {
    const [stopper, warnings] = [new AbortController(), []];
    window.events = [];
    try {
      window.asr = await createTranscriber({
        model, hub, backend: 'wasm', signal: stopper.signal,
        onWarning: ({ code }) => warnings.push(code),
        onProgress: (event) => events.push(event) && event.stage === 'convert' && event.progress >= stopAt && stopper.abort(),
      });
      return { events, warnings };
    } catch ({ code, message }) {
      return { code, message };
    }
  };
  window.transcribe = async () => {
    const { segments, stats } = await asr.transcribe('/story.opus', { language: 'en', words: true });
    return { segments, tokens: stats.tokens, passes: stats.decoderPasses };
  };
  window.stored = async () => {
    const cache = await caches.open('sotto-packs-v1');
    const keys = (await cache.keys()).map(({ url }) => url);
    const whole = keys.find((key) => key.includes('/whole/hf'));
    return { pieces: keys.filter((key) => key.includes('/pieces/')).length, manifest: whole && (await (await cache.match(whole)).json()) };
  };`;

const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  site: async ({}, use) => {
    const repositories = {};
    const hub = await serveHub(repositories);
    const options = {
      mounts: { '/lib/': 'dist/lib', '/models/': 'public/models', '/story.opus': 'tests/fixtures/audio/story.opus' },
      pages: { '/': '<!doctype html><script type="module" src="/page.js"></script>', '/page.js': SCRIPT },
      // The policy of docs/hosting.md.
      csp: `default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:; connect-src 'self' ${hub.origin} ${hub.storeOrigin}`,
      isolated: true,
    };
    const host = await serveStatic(options);
    const { context, faults } = await watchedContext(browser);
    async function openTab() {
      const page = await context.newPage();
      await page.goto(host.origin);
      const call = (name, ...args) => page.evaluate(([name, args]) => window[name](...args), [name, args]);
      return { page, call, load: (model, stopAt) => call('load', model, hub.origin, stopAt) };
    }
    const publish = (name, ...commits) => Object.assign(repositories, { [name]: { commits } })[name];
    await use({ hub, host, options, context, openTab, publish });
    await context.close();
    await host.close();
    hub.close();
    expect(faults).toEqual([]);
  },
});

const hashesIn = (manifest) => filesOf(manifest).map(({ sha256 }) => sha256);
const progressIn = (events, wanted) => events.filter(({ stage }) => stage === wanted).map(({ progress }) => progress);

test("tiny outlasts a cut and a closed tab, stays on its revision, and becomes pull's pack", async ({ site }) => {
  const { hub, host, openTab, publish } = site;
  const { commits } = publish('openai/whisper-tiny', await checkpointOf('tiny'));
  Object.assign(hub, { fault: { at: 30e6, kind: 'cut' }, expiries: 1 });
  const first = await openTab();
  first.load('hf://openai/whisper-tiny').catch(() => {});
  await eventually(() => hub.fault).toBeUndefined();
  hub.fault = { at: 100e6, kind: 'stall' };
  await eventually(() => first.page.evaluate(() => window.events.at(-1).loaded)).toBeGreaterThan(99e6);
  await first.page.close();
  expect(hub.expiries).toBe(0);

  commits.push(folderOf({ 'README.md': 'The weights are gone.' }));
  hub.sent = 0;
  const tabs = [await openTab(), await openTab()];
  const loads = await Promise.all(tabs.map(({ load }) => load('hf://openai/whisper-tiny@main/')));
  // One download for both tabs, of the last 51 MB and at most one entry of the journal.
  expect(hub.sent).toBeLessThan(75e6);
  for (const { events, warnings } of loads) {
    expect([[...new Set(events.map(({ stage }) => stage))], warnings]).toEqual([
      ['download', 'convert', 'prepare'],
      [],
    ]);
    for (const shares of ['download', 'convert'].map((stage) => progressIn(events, stage))) {
      expect([shares, shares.at(-1)]).toEqual([shares.toSorted((a, b) => a - b), 1]);
    }
  }
  const { manifest, pieces } = await tabs[0].call('stored');
  const pulled = readPack('public/models/tiny').manifest;
  expect([manifest, pieces]).toEqual([{ ...pulled, name: 'whisper-tiny' }, 0]);
  expect(hub.requests.filter(({ headers }) => headers.referer || headers.cookie)).toEqual([]);

  // A later visit asks the hub nothing, and fetches none of the converter's files.
  hub.requests.length = host.requests.length = 0;
  const later = await openTab();
  await later.load('hf://openai/whisper-tiny');
  const fromHub = await later.call('transcribe');
  await later.load('/models/tiny/');
  expect(fromHub).toEqual(await later.call('transcribe'));
  expect(fromHub.tokens).toBeGreaterThan(2 * fromHub.passes);
  expect([hub.requests, host.requests.filter(({ path }) => /hub|adapters/.test(path))]).toEqual([[], []]);
});

const SHALLOW = Object.fromEntries(
  Object.entries(seededTensors()).filter(([name]) => !/encoder\.layers\.[12]/.test(name)),
);

test('a sharded fine-tune in a subfolder is refitted, on a page that is not isolated', async ({ site }) => {
  site.options.isolated = false;
  const root = newFolder();
  const files = transformersFiles({ tensors: SHALLOW, sharded: true, dtype: 'BF16' });
  const checkpoint = writeFiles(join(root, 'my best'), { ...files, 'generation_config.json': undefined });
  site.publish('me/tuned', root, folderOf({}));
  const { load, call } = await site.openTab();
  const out = join(newFolder(), 'pack');
  const [{ warnings }] = await Promise.all([
    load(`hf://me/tuned@${'1'.padStart(40, 'c')}/my best`),
    pull(checkpoint, { out, refit: false, reporter: recordingReporter() }),
  ]);
  const { manifest } = await call('stored');
  expect([warnings, hashesIn(manifest)]).toEqual([['checkpoint-incomplete'], hashesIn(readPack(out).manifest)]);
  // Random weights cannot be fitted.
  expect(manifest.refit.characterErrorRate).toBeGreaterThan(0.5);
});

test("a changed byte of CTranslate2's file is found, and the next try starts afresh", async ({ site }) => {
  const files = ctranslate2Files('I8');
  site.publish('me/ct2', folderOf(files));
  const { load, call } = await site.openTab();
  site.hub.corruptAt = files['model.bin'].length >> 1;
  expect(await load('hf://me/ct2')).toEqual({ code: 'checkpoint-invalid', message: expect.stringMatching(/hash/) });
  expect(await call('stored')).toEqual({ pieces: 0 });
  site.hub.corruptAt = undefined;
  expect(await load('hf://me/ct2', 0.1)).toMatchObject({ code: 'aborted' });
});

test("a repository's pack is stored as it is, and a damaged file of it is fetched again", async ({ site }) => {
  site.publish('me/pack', 'public/models/tiny');
  const { load, call, page } = await site.openTab();
  expect(await load('hf://me/pack')).toMatchObject({ warnings: [] });
  const { manifest } = await call('stored');
  expect(manifest).toEqual(JSON.parse(readFileSync('public/models/tiny/manifest.json', 'utf8')));
  const { sha256, bytes } = manifest.adapters.sketcher;
  const damage = async (key) => (await caches.open('sotto-packs-v1')).put(key, new Response('x'));
  await page.evaluate(damage, `https://sotto.invalid/files/${sha256}`);
  site.hub.sent = 0;
  expect([await load('hf://me/pack'), site.hub.sent]).toEqual([expect.objectContaining({ warnings: [] }), bytes]);
});

test('the drop-in asks the hub nothing until it installs, and the element loads what it stored', async ({ site }) => {
  site.publish('me/pack', 'public/models/tiny');
  const { page } = await site.openTab();
  const options = { langs: ['de'], processLocally: true };
  const ask = (method) =>
    page.evaluate(`import('/lib/speech-recognition.js').then(({ configure, SpeechRecognition }) => {
      configure({ model: 'hf://me/pack', hub: '${site.hub.origin}', backend: 'wasm' });
      return SpeechRecognition.${method}(${JSON.stringify(options)});
    })`);
  expect([await ask('available'), site.hub.requests]).toEqual(['downloadable', []]);
  expect([await ask('install'), await ask('available')]).toEqual([true, 'available']);
  site.hub.close();
  const text = await page.evaluate(`import('/lib/element.js').then(async () => {
    document.body.innerHTML = '<sotto-transcriber model="hf://me/pack" hub="${site.hub.origin}" backend="wasm">';
    return (await document.body.firstChild.transcribe('/story.opus')).text;
  })`);
  expect(text.length).toBeGreaterThan(50);
});

describe.each([true, false])('before the large download (isolated: %s)', (isolated) => {
  test('each failure has a clear error', async ({ site: { hub, host, options, context, openTab, publish } }) => {
    options.isolated = isolated;
    const standard = transformersFiles();
    const tiny = await checkpointOf('tiny');
    publish('me/gated', tiny).gated = true;
    publish('me/tiny', tiny);
    publish('me/bert', folderOf({ ...standard, 'config.json': { model_type: 'bert' } }));
    publish('me/other', folderOf({ ...standard, 'model.safetensors': safetensorsFile({}) }));
    publish('me/pickle', folderOf({ 'pytorch_model.bin': 'x' }));
    publish('Xenova/whisper-base', folderOf({ 'config.json': {} }));
    const { load, page } = await openTab();
    async function expectError(model, code, message) {
      expect(await load(model), model).toEqual({ code, message: expect.stringMatching(message) });
    }
    await expectError('hf://whisper-base', 'invalid-option', /hf:\/\/owner\/name/);
    await expectError('hf://me/gated', 'checkpoint-missing', /gated/);
    await expectError('hf://me/absent', 'checkpoint-missing', /no public repository me\/absent/);
    await expectError('hf://me/tiny@v9', 'checkpoint-missing', /no revision "v9"/);
    await expectError('hf://me/tiny/inner', 'checkpoint-missing', /no folder "inner"/);
    await expectError('hf://me/bert', 'checkpoint-invalid', /describes a bert model/);
    await expectError('hf://me/other', 'checkpoint-invalid', /whole Whisper checkpoint/);
    await expectError('hf://me/pickle', 'checkpoint-missing', /save_pretrained/);
    await expectError('hf://Xenova/whisper-base', 'checkpoint-missing', /ONNX.*"hf:\/\/openai\/whisper-base"/);
    await expectError(
      'Xenova/whisper-base',
      'pack-missing',
      /"hf:\/\/Xenova\/whisper-base".*"hf:\/\/openai\/whisper-base"/,
    );

    const session = await context.newCDPSession(page);
    await session.send('Storage.overrideQuotaForOrigin', { origin: host.origin, quotaSize: 60e6 });
    await expectError('hf://me/tiny', 'storage', /needs 1\d\d MB of storage/);
    const worker = readFileSync('dist/lib/sotto-hub.lazy.js', 'utf8');
    options.pages['/lib/sotto-hub.lazy.js'] =
      `Object.defineProperty(navigator, 'deviceMemory', { value: 0.05 });${worker}`;
    await expectError('hf://me/tiny', 'backend-failed', /GB of memory/);
    options.pages['/lib/sotto-hub.lazy.js'] = `Object.defineProperty(self, 'caches', { value: undefined });${worker}`;
    await expectError('hf://me/tiny', 'storage', /no Cache Storage.*HTTPS/);
    delete options.pages['/lib/sotto-hub.lazy.js'];
    expect(hub.sent).toBeLessThan(1e6);

    hub.ignoresRanges = true;
    await expectError('hf://me/tiny', 'network', /does not answer Range requests/);
    hub.refusal = 429;
    await expectError('hf://me/tiny', 'rate-limited', /too many requests.*five minutes/);
  });
});
