import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { editor, exported, lines, modelReady, openFiles, SENTENCE, test, text, word } from '../support/app.ts';
import { button, eventually, ffmpeg, violations } from '../support/ui.ts';

test('a stored choice that the model cannot follow is named and left out, and its speed is measured', async ({
  app: { page, url },
  host,
  speech,
}) => {
  const manifest = JSON.parse(readFileSync('public/models/tiny/manifest.json', 'utf8'));
  host.pages['/sub/models/tiny/manifest.json'] = JSON.stringify({
    ...manifest,
    capabilities: { languages: ['en'], translates: false },
  });
  const packs = [
    { name: 'whisper-tiny', folder: 'tiny', bytes: 42e6 },
    { name: 'whisper-large-v3-turbo', folder: 'turbo', bytes: 820e6, languages: ['en', 'de'] },
  ];
  host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs });
  await page.goto(`${host.origin}/blank.html`);
  await page.evaluate(() => localStorage.setItem('sotto-settings', '{"version":1,"language":"de","translate":true}'));
  await page.goto(url);
  await modelReady(page);
  const notes = [
    'Whisper tiny does not know German, so it takes the speech for English.',
    'Whisper tiny cannot translate, so the text is not translated.',
  ];
  expect(await page.locator('.caution').allInnerTexts()).toEqual(notes);
  expect(
    await page
      .getByLabel('Spoken language')
      .or(button(page, /into English/))
      .count(),
  ).toBe(0);
  const models = async () => {
    await button(page, 'Settings').click();
    expect(await page.getByLabel('Translate speech').isDisabled()).toBe(true);
    const texts = await page.locator('.models label', { hasNotText: 'huggingface.co' }).allInnerTexts();
    await page.keyboard.press('Escape');
    return texts;
  };
  expect((await models())[1]).toMatch(
    /Nearly the most accurate.*\n820 MB to download · does not translate\nAbout .* estimated for a typical/,
  );

  await openFiles(page, ffmpeg('long.wav', speech(), '-af', 'apad=whole_dur=12'));
  await page.getByText('Finished long.wav').waitFor();
  expect(await text(page)).toMatch(SENTENCE);
  expect(await page.locator('.caution').allInnerTexts()).toEqual(notes);
  await page.reload();
  await modelReady(page);
  expect(await models()).toEqual([
    expect.stringMatching(/English only.*measured on this device/s),
    expect.stringContaining('estimated from another model'),
  ]);
});

test('Transcribe again takes another track and list, and keeps the earlier version until it is deleted', async ({
  app: { page, url },
  speech,
}) => {
  const other = ['-i', `${process.cwd()}/tests/fixtures/audio/story.opus`, '-t', '5'];
  const file = ffmpeg(
    'two.mka',
    speech(),
    ...other,
    '-map',
    '1',
    '-map',
    '0',
    '-c:a',
    'libopus',
    '-metadata:s:1',
    'title=Forecast',
  );
  await page.goto(url);
  await openFiles(page, file);
  await page.getByText('Finished two.mka').waitFor();
  expect(await text(page)).not.toMatch(SENTENCE);
  await word(page, /./).dblclick();
  await editor(page).fill('My correction.');
  await editor(page).press('Enter');
  await button(page, /^Phrases/).click();
  await page.getByLabel('New phrases').fill('weather');
  await page.keyboard.press('Enter');
  await page.getByRole('dialog').getByRole('checkbox').uncheck();
  await button(page, 'Close').click();

  await button(page, 'Choose a track').click();
  await page.getByLabel('Sound track').getByText('2: Forecast').waitFor({ state: 'attached' });
  await page.getByLabel('Sound track').selectOption('2');
  await page.getByLabel('Language', { exact: true }).selectOption('en');
  await page.getByLabel('My phrases').check();
  expect(await violations(page)).toEqual([]);
  await button(page, 'Transcribe').click();
  await eventually(() => text(page)).toMatch(SENTENCE);
  expect(await page.locator('[part~=matched-word]').innerText()).toBe('weather');

  await page.getByRole('link', { name: 'Open it' }).click();
  await eventually(() => lines(page)).toContain('My correction.');
  await page.getByRole('link', { name: 'Open the newer one' }).click();
  await button(page, 'Delete the earlier one').click();
  await button(page, 'Delete').click();
  await page.getByText('Deleted.').waitFor();
  await page.reload();
  await eventually(() => page.locator('.entry').count()).toBe(1);
  expect((await exported(page, 'Download sound', 'More')).buffer.equals(file.buffer)).toBe(true);
});
