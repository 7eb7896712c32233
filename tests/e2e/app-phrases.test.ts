import { expect } from 'vitest';
import { allowFillingStorage, choose, pastePhrases, phraseRows, seed, segmentsOf, test, word } from '../support/app.ts';
import { button, eventually, violations } from '../support/ui.ts';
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
