import { expect } from 'vitest';
import { editor, exported, lines, seed, segmentsIn, segmentsOf, test, word } from '../support/app.ts';
import { button, eventually, ffmpeg, MARKUP, violations } from '../support/ui.ts';

const TEXTS = ['Ann met ?Bob in New', 'York to plan the planning.', 'Then ann ?left at fifteen.'];
const PLAIN = TEXTS.map((text) => text.replaceAll('?', ''));
const TALK = { id: 'talk', segments: segmentsOf(TEXTS, 2) };
const media = (page, property) => page.locator('video').evaluate((video, name) => video[name], property);

test('lines are split and joined with their times, and every step is undone, redone and stored', async ({ app }) => {
  const { page } = app;
  await seed(app, TALK);
  await word(page, 'New').dblclick();
  await page.keyboard.press('Shift+Enter');
  await page.keyboard.press('End');
  await page.keyboard.press('Delete');
  expect(await violations(page)).toEqual([]);
  await page.keyboard.press('Enter');
  const moved = ['Ann met Bob in', 'New York to plan the planning.', PLAIN[2]];
  await eventually(() => lines(page)).toEqual(moved);
  await word(page, 'fifteen').dblclick();
  await page.keyboard.type('50');
  await page.keyboard.press('Enter');
  await page.getByLabel('Title').fill('Trip');
  await page.keyboard.press('Enter');
  expect(await button(page, 'Add to phrases').count()).toBe(0);

  for (let step = 0; step < 4; step++) await page.keyboard.press('Control+z');
  expect(await segmentsIn(page)).toEqual(TALK.segments);
  expect(await page.getByLabel('Title').inputValue()).toBe('talk');
  for (let step = 0; step < 2; step++) await button(page, 'Redo').click();
  await exported(page, 'Plain text');
  await page.reload();
  const segments = await segmentsIn(page);
  expect(segments.map(({ text }) => text)).toEqual(moved);
  expect(segments.flatMap(({ words }) => words)).toEqual(TALK.segments.flatMap(({ words }) => words));
  expect(segments[1].start).toBe(1.333);
});

test('Find reaches across lines, and Replace takes one or all', async ({ app }) => {
  const { page } = app;
  await seed(app, TALK);
  const replace = async (query, replacement, how) => {
    await page.getByLabel('Find in the transcript').fill(query);
    await page.getByLabel('Replace with').fill(replacement);
    await button(page, how).click();
  };
  await button(page, 'Find and replace').click();
  await replace('new york', '$& <b>', 'Replace');
  await eventually(() => lines(page)).toEqual(['Ann met Bob in $& <b>', 'to plan the planning.', PLAIN[2]]);
  await button(page, 'Undo').click();
  await replace('ann', 'Anne', 'Replace');
  await eventually(() => page.locator('.find [role=status]').innerText()).toBe('2 of 3');
  await button(page, 'Undo').click();
  await page.getByLabel('Whole words').check();
  await replace('ann', 'Anne', 'Replace all');
  await eventually(() => lines(page)).toEqual(['Anne met Bob in New', PLAIN[1], 'Then Anne left at fifteen.']);
  expect(await violations(page)).toEqual([]);
  await button(page, 'Undo').click();
  await eventually(() => lines(page)).toEqual(PLAIN);
});

test('Space pauses after a click on a time, and keys steer playback while typing', async ({ app, speech }) => {
  const { page } = app;
  await seed(app, { ...TALK, sound: ffmpeg('long.opus', speech(), '-af', 'apad=whole_dur=120') });
  await eventually(() => media(page, 'duration')).toBeGreaterThan(100);
  await button(page, 'Play from 0:04').click();
  await eventually(() => media(page, 'currentTime')).toBeGreaterThan(4.2);
  await page.keyboard.press('Space');
  expect(await media(page, 'paused')).toBe(true);
  const stoppedAt = await media(page, 'currentTime');
  expect(stoppedAt).toBeGreaterThan(4.2);

  await button(page, 'Edit the text at 0:04').click();
  await page.keyboard.press('Control+j');
  expect(await media(page, 'currentTime')).toBeCloseTo(stoppedAt - 3, 0);
  await page.keyboard.press('Control+,');
  await page.keyboard.press('Control+k');
  await page.keyboard.type(' And on.');
  expect([await media(page, 'paused'), await media(page, 'playbackRate')]).toEqual([false, 0.75]);
  expect(await editor(page).inputValue()).toBe(`${PLAIN[2]} And on.`);
});

test('the unsure words are stepped through, and each is confirmed or corrected', async ({ app }) => {
  const { page } = app;
  await seed(app, TALK);
  await page.getByText('2 unsure words').waitFor();
  await button(page, 'Next unsure word').click();
  expect(await page.locator('mark.chosen').innerText()).toBe('Bob');
  await button(page, 'It is right').click();
  await eventually(() => page.locator('mark.chosen').innerText()).toBe('left');
  await button(page, 'Correct it').click();
  await page.keyboard.type('slept');
  await page.keyboard.press('Enter');
  await eventually(() => lines(page)).toContain('Then ann slept at fifteen.');
  expect(await page.locator('[part~=unsure-word]').count()).toBe(0);
});

test('a video shows its cue, whose times and limits go into the subtitle file', async ({ app, speech }) => {
  const { page } = app;
  const video = ffmpeg('film.webm', speech(), '-f', 'lavfi', '-i', 'color=teal:s=64x36:r=5:d=4');
  await seed(app, { id: 'film', segments: segmentsOf(['We walked down, and they ran up.', MARKUP], 3), sound: video });
  const cue = () => page.locator('.cue span').allInnerTexts();
  await page.locator('video').waitFor();
  await eventually(cue).toEqual(['We walked down, and they ran up.']);
  await page.getByLabel('Line length').fill('30');
  await page.getByLabel('Lines').fill('1');
  await button(page, 'Next cue').click();
  await eventually(cue).toEqual(['and they ran up.']);
  for (const control of ['Start earlier', 'Start earlier', 'End later']) await button(page, control).click();
  expect((await exported(page, 'SubRip')).buffer.toString()).toContain(
    '1\n00:00:00,000 --> 00:00:00,834\nWe walked down,\n\n2\n00:00:00,834 --> 00:00:02,433\nand they ran up.\n',
  );
  await button(page, 'Next cue').click();
  await eventually(cue).toEqual([MARKUP]);
  expect(await violations(page)).toEqual([]);
});

test.for([390, 1280])(
  'at %i px nothing is clipped, and a message covers no text',
  async (width, { app, host, speech }) => {
    const { page } = app;
    const pack = { name: 'whisper-tiny', folder: 'tiny', languages: ['en', 'lb', 'ba', 'bo'] };
    host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs: [pack] });
    await page.setViewportSize({ width, height: 800 });
    const title = 'An interview with the harbour master about the winter storms of last year, part two of three';
    await seed(app, { ...TALK, title, sound: speech() });
    await button(page, 'Settings').click();
    await page.getByLabel('Translate speech').check();
    await page.keyboard.press('Escape');
    await button(page, /into English/).waitFor();
    const names = await page.getByLabel('Spoken language').locator('option').allTextContents();
    expect(names).toEqual(['Detect language', 'Bashkir', 'English', 'Luxembourgish', 'Tibetan']);
    await page.getByLabel('Find in the transcript').fill('the planning');
    await word(page, 'Bob').dblclick();
    await page.keyboard.type('Rob');
    await page.keyboard.press('Enter');

    const clipped = await page.locator('button, select, input, textarea, .name').evaluateAll((controls) =>
      controls
        .filter((control) => control.checkVisibility({ opacityProperty: true }) && !control.matches('.skip, .engine'))
        .filter((control) => {
          const { left, right } = control.getBoundingClientRect();
          const spills =
            control.scrollWidth > control.clientWidth + 1 || control.scrollHeight > control.clientHeight + 1;
          return spills || left < 0 || right > innerWidth;
        })
        .map((control) => control.outerHTML),
    );
    expect(clipped).toEqual([]);
    const [notice, main] = [await page.locator('.notice').boundingBox(), await page.locator('main').boundingBox()];
    expect(notice.x + notice.width <= main.x || notice.y >= main.y + main.height).toBe(true);
    expect(await violations(page)).toEqual([]);
  },
);
