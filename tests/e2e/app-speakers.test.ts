import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { exported, lines, openFiles, seed, segmentsIn, segmentsOf, test, word } from '../support/app.ts';
import { button, eventually, MARKUP, violations } from '../support/ui.ts';

const fixture = (name) => ({ name, mimeType: 'audio/ogg', buffer: readFileSync(`tests/fixtures/audio/${name}`) });
const turns = (page) => page.locator('[part=speaker]').allInnerTexts();
const NETWORK = /voices\.lazy/;

test('a file gets speakers, who are named, reassigned, merged, exported and found again', async ({ app, host }) => {
  const { page, url } = app;
  await page.goto(url);
  await openFiles(page, fixture('dialogue.opus'));
  await eventually(() => turns(page)).toEqual(['Speaker 1', 'Speaker 2', 'Speaker 1', 'Speaker 2']);
  expect([await button(page, 'Undo').getAttribute('aria-disabled'), host.fetched(NETWORK).length]).toEqual(['true', 1]);
  const text = (await lines(page)).join(' ');

  await button(page, 'Speaker 2').first().click();
  await page.getByLabel('Name of Speaker 2').fill(MARKUP);
  await page.getByLabel('Name of Speaker 1').fill('Ada');
  await page.getByLabel(/^Who says/).focus();
  await page.getByLabel(/^Who says/).selectOption('Someone else');
  await eventually(() => turns(page)).toEqual(['Ada', 'Speaker 3', 'Ada', MARKUP]);
  expect(await violations(page)).toEqual([]);
  await page.getByLabel('Merge Speaker 3 into').selectOption('Ada');
  await button(page, 'Done').click();
  await eventually(() => turns(page)).toEqual(['Ada', MARKUP]);
  expect(await violations(page)).toEqual([]);
  expect(String((await exported(page, 'WebVTT')).buffer)).toMatch(/<v Ada>Good morning.*<v &lt;img src/s);

  await button(page, 'Speakers').click();
  expect(await page.locator('.speakers p').first().innerText()).toMatch(/^Talks for \d+ s in all.\nAt 0:\d\d: “/);
  await button(page, 'Find again').click();
  await page.getByText('Finished finding the speakers').waitFor();
  expect(await turns(page)).toEqual(['Ada', MARKUP]);
  await button(page, 'Speakers').click();
  await page.getByLabel('Number of speakers').selectOption('2');
  await page.getByLabel('Keep the speaker that I chose').uncheck();
  await button(page, 'Find again').click();
  await eventually(() => turns(page)).toEqual(['Ada', MARKUP, 'Ada', MARKUP]);
  await button(page, 'Undo').click();
  await eventually(() => turns(page)).toEqual(['Ada', MARKUP]);

  const json = await exported(page, 'Words and times');
  await page.reload();
  await eventually(() => turns(page)).toEqual(['Ada', MARKUP]);
  await button(page, 'More').click();
  await button(page, /^Transcribe again/).click();
  await button(page, 'Transcribe').click();
  await eventually(() => turns(page)).toEqual(['Ada', MARKUP, 'Ada', MARKUP]);
  await openFiles(page, { ...json, name: 'copy.json', mimeType: 'application/json' });
  await page.getByRole('heading', { name: 'copy' }).waitFor();
  expect([await turns(page), (await lines(page)).join(' ')]).toEqual([['Ada', MARKUP], text]);
});

test('without the network the text stands, and a lone speaker is not shown', async ({ app, host }) => {
  const { page, url, context } = app;
  await context.route(NETWORK, (route) => route.fulfill({ status: 503 }));
  await page.goto(url);
  await openFiles(page, fixture('weather.opus'));
  const warning = page.getByText('Speakers could not be told apart. The first time, that needs a connection.', {
    exact: true,
  });
  await warning.waitFor();
  await page.getByText('Finished weather.opus.').waitFor();
  await context.unroute(NETWORK);
  await button(page, 'Tell them apart').click();
  await warning.waitFor({ state: 'detached' });
  expect([await turns(page), host.fetched(NETWORK).length]).toEqual([[], 1]);
  expect(await segmentsIn(page)).toMatchObject([{ speaker: 1, text: 'The weather is very nice today.' }]);
});

test('an interrupted file gets its speakers from all of its sound', async ({ app }) => {
  const { page } = app;
  const sound = fixture('dialogue.opus');
  const segments = segmentsOf(['Good morning to you.']);
  await seed(app, {
    id: 'talk',
    segments,
    sound,
    file: { name: sound.name, size: sound.buffer.length },
    resumeAt: 4.3,
  });
  await button(page, 'Continue').click();
  await eventually(() => turns(page)).toEqual(['Speaker 1', 'Speaker 2', 'Speaker 1', 'Speaker 2']);
  expect((await lines(page))[0]).toBe('Good morning to you.');
});

test('a line of a transcript from before speakers is given to one by hand', async ({ app }) => {
  const { page } = app;
  await seed(app, { id: 'talk', segments: segmentsOf(['One.', 'Two.', 'Three.']) });
  await word(page, 'Two').dblclick();
  await button(page, 'Speaker…').click();
  expect(await button(page, 'Find speakers').isDisabled()).toBe(true);
  await page.getByLabel(/^Who says/).selectOption('Someone else');
  await eventually(() => turns(page)).toEqual(['Speaker 1', 'Speaker 2', 'Speaker 1']);
});
