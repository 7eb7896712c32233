import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';
import {
  allowFillingStorage,
  choose,
  lines,
  pastePhrases,
  phraseRows,
  seed,
  segmentsOf,
  test,
  word,
} from '../support/app.ts';
import { button, eventually, ffmpeg, violations } from '../support/ui.ts';
import { workbook } from '../support/workbook.ts';

const NOTES = { id: 'notes', segments: segmentsOf(['Call Nguyen.']) };
const openPanel = (page) => button(page, /^Phrases/).click();
const inPanel = (page, name) => button(page.getByRole('dialog'), name);

test('adding a listed name keeps its settings, and a deleted list is asked about and can be brought back', async ({
  app,
}) => {
  const { page } = app;
  await seed(app, NOTES);
  await openPanel(page);
  await pastePhrases(page, 'Nguyễn,3,win\nSQL,1');
  await pastePhrases(page, 'Nguyễn\nGrafana');
  await page.getByText('Added 1 phrase. 1 was already listed.').waitFor();
  await page.getByLabel('New phrases').fill('10,000 Maniacs');
  await page.keyboard.press('Enter');
  const listed = ['Nguyễn/win/3', 'SQL//1', 'Grafana//1', '10,000 Maniacs//1'];
  await eventually(() => phraseRows(page)).toEqual(listed);

  const buffer = workbook({
    Names: [
      ['Term', 'Boost', 'Sounds like'],
      ['Nguyễn', 5],
      ['SQL', 2, 'sequel'],
    ],
  });
  await choose(page, inPanel(page, 'Import'), { name: 'names.xlsx', mimeType: 'application/zip', buffer });
  await eventually(() => phraseRows(page)).toEqual(listed.with(1, 'SQL/sequel/2'));
  await inPanel(page, 'Use the new ones').click();
  await eventually(async () => (await phraseRows(page))[0]).toBe('Nguyễn/win/5');
  await inPanel(page, 'Undo').click();
  await eventually(() => phraseRows(page)).toEqual(listed);

  await inPanel(page, 'Delete list').click();
  await page.getByText('Delete “My phrases” and its 4 phrases?').waitFor();
  expect(await violations(page)).toEqual([]);
  await inPanel(page, 'Cancel').click();
  expect(await phraseRows(page)).toEqual(listed);
  await inPanel(page, 'Delete list').click();
  await inPanel(page, 'Delete').click();
  await page.getByText('No phrases yet').waitFor();
  await inPanel(page, 'Close').click();
  await openPanel(page);
  await inPanel(page, 'Undo').click();
  await page.getByLabel('Grafana sounds like').fill('gruh fana');
  await page.reload();
  await openPanel(page);
  await eventually(() => phraseRows(page)).toEqual(listed.with(2, 'Grafana/gruh fana/1'));
});

test('phrases that are added on full storage are saved once there is room, and only then is all said to be', async ({
  app,
}) => {
  const { page, context } = app;
  await seed(app, NOTES);
  await allowFillingStorage(page, []);
  await page.reload();
  await page.evaluate(() => (window.full = ['lists', 'segments']));
  await word(page, 'Nguyen').dblclick();
  await page.keyboard.type('Nguyễn\n');
  await button(page, 'Add to phrases').click();
  await page.getByText('Storage is full, so your phrase lists').waitFor();
  await page.evaluate(() => (window.full = ['lists']));
  const other = await context.newPage();
  await other.goto(page.url());
  await word(other, 'Nguyễn').waitFor();
  expect(await page.getByText('Everything is saved now').count()).toBe(0);
  await page.evaluate(() => (window.full = []));
  await page.getByText('Everything is saved now').waitFor();
  await other.reload();
  await openPanel(other);
  await eventually(() => phraseRows(other)).toEqual(['Nguyễn//1']);
});

test('a corrected name is listened for where the text sounds like it, and those changes are undone as one', async ({
  app,
}) => {
  const { page } = app;
  const [name, weather] = ['name', 'weather'].map((clip) => `tests/fixtures/audio/${clip}.opus`);
  // The name is said in the first, third and fourth 6 s, and the weather in the second.
  const joined = '[0]apad=whole_dur=6,asplit=3[a][c][d];[1]apad=whole_dur=6[b];[a][b][c][d]concat=4:0:1';
  const sound = ffmpeg('dinner.wav', { buffer: readFileSync(name) }, '-i', resolve(weather), '-filter_complex', joined);
  const lineWith = (heard) => `Yesterday we had dinner with doctor ${heard} at the station.`;
  const texts = [lineWith('Coval'), 'The weather is Kovalchik today.', lineWith('Cowal chick'), lineWith('Kovalchik')];
  // The voice takes 0.4 s for a word.
  const segments = segmentsOf(texts).map(({ start, words, ...line }) => {
    const timed = words.map((own, at) => ({ ...own, start: start + 0.4 * at, end: start + 0.4 * (at + 1) }));
    return { ...line, start, end: timed.at(-1).end, words: timed };
  });
  await seed(app, { id: 'dinner', segments, sound });
  await word(page, 'Coval').dblclick();
  await page.keyboard.type('Kowalchik\n');
  await button(page, 'Add to phrases').click();
  await page.getByText('Sotto also heard “Kowalchik” at 2 other places.').waitFor();
  const before = texts.with(0, lineWith('Kowalchik'));
  expect(await lines(page)).toEqual(before);

  await button(page.locator('.notices'), 'Review').click();
  expect(await page.locator('dialog del').allInnerTexts()).toEqual(['Cowal chick', 'Kovalchik']);
  expect(await violations(page)).toEqual([]);
  await page.getByRole('checkbox').first().uncheck();
  await inPanel(page, 'Change 1 place').waitFor();
  await page.getByRole('checkbox').first().check();
  await inPanel(page, 'Change 2 places').click();
  await eventually(() => lines(page)).toEqual([before[0], texts[1], before[0], before[0]]);
  await button(page, /^Undo/).click();
  await eventually(() => lines(page)).toEqual(before);
});
