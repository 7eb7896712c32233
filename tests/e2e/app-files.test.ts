import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { choose, exported, openFiles, SENTENCE, seed, segmentsOf, test, text, titles } from '../support/app.ts';
import { button, download, eventually, ffmpeg, PATIENCE } from '../support/ui.ts';

const WEATHER = 'tests/fixtures/audio/weather.opus';

/** Keeps the model from loading, and so files waiting, until the function that it gives is called. */
async function holdModel(context) {
  let release = () => {};
  const released = new Promise((resolve) => (release = resolve));
  await context.route('**/models/tiny/**', (route) => released.then(() => route.continue()));
  return release;
}

// A profile in memory keeps no copy of a picked file, so this one is on disk.
test('a file is transcribed and backed up after its original has gone', async ({ host }) => {
  const folder = mkdtempSync(join(tmpdir(), 'sotto-profile-'));
  const context = await chromium.launchPersistentContext(join(folder, 'profile'), {
    ...launchOptions([]),
    serviceWorkers: 'block',
  });
  onTestFinished(() => context.close().then(() => rmSync(folder, { recursive: true })));
  context.setDefaultTimeout(PATIENCE);
  const originals = ['one.opus', 'two.opus'].map((name) => join(folder, name));
  for (const path of originals) copyFileSync(WEATHER, path);
  const release = await holdModel(context);
  const page = await context.newPage();
  await page.goto(`${host.origin}/sub/`);
  await openFiles(page, originals);
  await page.getByText('Waiting').waitFor();
  await eventually(() => page.evaluate(countStoredSounds)).toBe(2);
  for (const path of originals) rmSync(path);
  release();
  await eventually(() => page.locator('.entry', { hasText: SENTENCE }).count()).toBe(2);
  const files = Object.entries(unzipSync((await download(page, button(page, 'Back up'))).buffer));
  const sounds = files.filter(([name]) => name.startsWith('sounds/')).map(([, bytes]) => Buffer.from(bytes));
  expect(sounds).toEqual(originals.map(() => readFileSync(WEATHER)));
});

async function countStoredSounds() {
  const result = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
  const database = await result(indexedDB.open('sotto-library'));
  return result(database.transaction('audio').objectStore('audio').count()).finally(() => database.close());
}

test('a waiting file keeps the language that it was queued with, starts with a capital, and turns up in a search', async ({
  app: { page, context, url },
  host,
  speech,
}) => {
  const pack = { name: 'tiny', folder: 'tiny', languages: ['en', 'de'] };
  host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs: [pack] });
  const release = await holdModel(context);
  await page.goto(url);
  await page.getByLabel('Spoken language').selectOption('en');
  await openFiles(page, ffmpeg('cut.wav', speech(), '-ss', '1.2'));
  await page.getByLabel('Spoken language').selectOption('de');
  await page.getByLabel('Search all transcripts').fill('nice today');
  await page.getByText('0 transcripts found').waitFor();
  release();
  await page.getByText('1 transcript found').waitFor();
  expect(await page.locator('.page-head > p').innerText()).toContain('English');
  expect(await text(page)).toMatch(/^\p{Lu}/u);
});

test('a search of a large library shows that it is working, and what it has found so far', async ({ app }) => {
  const { page } = app;
  const entries = Array.from({ length: 400 }, (_, at) => ({
    id: `t${at}`,
    created: at,
    segments: segmentsOf([at % 100 === 99 ? 'A needle.' : 'Hay.']),
  }));
  await seed(app, ...entries);
  await page.locator('app-sidebar').evaluate((sidebar) => {
    window.seen = new Set();
    const note = () =>
      window.seen.add(`${sidebar.querySelector('.note').textContent} ${sidebar.querySelectorAll('.entry').length}`);
    new MutationObserver(note).observe(sidebar, { subtree: true, childList: true, characterData: true });
  });
  await page.getByLabel('Search all transcripts').fill('needle');
  await page.getByText('4 transcripts found').waitFor();
  expect(await page.evaluate(() => [...window.seen])).toContain('Searching… 2');
  expect(await titles(page)).toEqual(['t399', 't299', 't199', 't99']);
});

test('a sound of another length is asked about, and can be replaced', async ({ app, speech }) => {
  const { page } = app;
  const [right, wrong] = [9, 60].map((seconds) =>
    ffmpeg(`${seconds}.opus`, speech(), '-af', `apad=whole_dur=${seconds}`),
  );
  await seed(app, { id: 'talk', duration: 9, segments: segmentsOf(['Hello.']) });
  for (const answer of ['Cancel', 'Use it']) {
    await choose(page, button(page, 'Choose its file'), wrong);
    await page.getByText('It lasts 1:00, but this transcript’s recording lasted 0:09').waitFor();
    await button(page, answer).click();
  }
  await page.locator('app-player').waitFor();
  await button(page, 'More').click();
  await choose(page, button(page, /^Choose another file/), right);
  expect(await page.locator('#consequence').innerText()).toBe('The sound that is stored now will be removed.');
  await button(page, 'Use it').click();
  await page.getByText('/ 0:09').waitFor();
  expect((await exported(page, 'Download sound', 'More')).buffer).toEqual(right.buffer);
});
