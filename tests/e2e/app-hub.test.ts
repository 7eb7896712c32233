import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { serveHub } from '../../scripts/local-hub.ts';
import { modelReady, openFiles, SENTENCE, test, text } from '../support/app.ts';
import { button, eventually, violations } from '../support/ui.ts';

/** The repository holds tiny's pack, since tests/e2e/hub.test.ts covers converting. */
async function withHub(host) {
  const hub = await serveHub({ 'openai/whisper-small': { commits: ['public/models/tiny'] } });
  onTestFinished(hub.close);
  const page = readFileSync('dist/app/index.html', 'utf8').replace('https://huggingface.co', hub.origin);
  Object.assign(host.pages, { '/sub/': page, '/sub/index.html': page });
  return hub;
}

const smallReady = (page) => button(page, /small, on the processor/).waitFor();

test('Settings fetches a model from the hub when told to, which then works offline until it is removed', async ({
  newProfile,
  host,
  speech,
}) => {
  const hub = await withHub(host);
  const { page, context, url } = await newProfile({});
  await page.goto(url);
  await modelReady(page);
  await page.getByLabel('Spoken language').selectOption('pl');
  await page.getByText('Whisper tiny makes many mistakes in Polish.').waitFor();
  await button(page, 'Use Whisper small').click();
  expect(await page.getByRole('alertdialog').innerText()).toMatch(/will contact 127\.0\.0\.1.*967 MB.*265 MB/s);
  await button(page, 'Cancel').click();
  await page.getByLabel('Spoken language').selectOption('en');

  await button(page, 'Settings').click();
  expect(await page.locator('.models strong').allInnerTexts()).toEqual(
    ['tiny', 'base', 'small', 'large-v3-turbo'].map((name) => `Whisper ${name}`),
  );
  expect([await violations(page), hub.requests]).toEqual([[], []]);
  await page.getByLabel('Another model’s repository').fill('https://huggingface.co/me/absent');
  await button(page, 'Add').click();
  await button(page, 'Download').click();
  await page.getByText('has no public repository me/absent').waitFor();
  expect(await page.getByRole('radio', { name: /Whisper tiny/ }).isChecked()).toBe(true);

  await page.getByRole('radio', { name: /Whisper small/ }).click();
  await button(page, 'Download').click();
  await page.getByText('Whisper small runs on the processor').waitFor();
  hub.close();
  await context.setOffline(true);
  await page.reload();
  await smallReady(page);
  await openFiles(page, speech());
  await eventually(() => text(page)).toMatch(SENTENCE);
  await page.getByText('Finished speech.wav').waitFor();

  await button(page, 'Settings').click();
  await button(page, 'Remove Whisper small').click();
  await button(page.getByRole('alertdialog'), 'Remove').click();
  await page.getByText(/967 MB to download/).waitFor();
  expect(await page.getByRole('radio', { name: /Whisper tiny/ }).isChecked()).toBe(true);
  await button(page, 'Remove Whisper tiny').waitFor();
});

test('a detected language that the model serves poorly gets one offer, whose download can be stopped', async ({
  app: { page, context, url },
  host,
}) => {
  const hub = await withHub(host);
  await context.route(`${hub.origin}/**`, () => {});
  const german = (name) => ({ name, mimeType: 'audio/ogg', buffer: readFileSync('tests/fixtures/audio/german.opus') });
  const note = page.getByText('Whisper tiny makes many mistakes in German.');
  await page.goto(url);
  await openFiles(page, german('first.opus'));
  await note.waitFor();
  await button(page, 'Use Whisper small').click();
  await button(page, 'Download').click();
  await button(page, /small, loading/).waitFor();
  await button(page, 'Stop').click();
  await modelReady(page);

  await openFiles(page, german('second.opus'));
  await page.getByText('Finished second.opus').waitFor();
  expect(await note.count()).toBe(0);
});

test('a load that killed the tab is not begun again, and a smaller model is offered', async ({ app, host }) => {
  const packs = ['tiny', 'base'].map((name) => ({ name, folder: name }));
  host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs });
  const { page, context, url } = app;
  const asked = [];
  await context.route('**/models/base/manifest.json', (route) => asked.push(route));
  await page.goto(url);
  await eventually(() => asked.length).toBeGreaterThan(0);
  // Neither a reload nor a load in another tab counts.
  await page.reload();
  await button(page, /base, loading/).waitFor();
  const second = await context.newPage();
  await second.goto(url);
  await button(second, /base, loading/).waitFor();
  await second.close();

  await page.reload();
  await button(page, /base, loading/).waitFor();
  const crashed = page.waitForEvent('crash');
  (await context.newCDPSession(page)).send('Page.crash').catch(() => {});
  await crashed;
  asked.length = 0;
  const next = await context.newPage();
  await next.goto(url);
  await next.getByText('The page closed last time while Whisper base was loading').waitFor();
  expect(asked).toEqual([]);
  await button(next, 'Use Whisper tiny').click();
  await modelReady(next);
});
