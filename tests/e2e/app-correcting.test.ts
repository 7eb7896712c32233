import { expect } from 'vitest';
import {
  dialogueOf,
  editAt,
  editor,
  exported,
  lines,
  script,
  seed,
  segmentsIn,
  segmentsOf,
  test,
  word,
} from '../support/app.ts';
import { button, eventually, ffmpeg, MARKUP, violations } from '../support/ui.ts';

const TEXTS = ['Ann met ?Bob in New', 'York to plan the planning.', 'Then ann ?left at fifteen.'];
const PLAIN = TEXTS.map((text) => text.replaceAll('?', ''));
const TALK = { id: 'talk', segments: segmentsOf(TEXTS, 2) };
const media = (page, property) => page.locator('video').evaluate((video, name) => video[name], property);

async function replace(page, query, replacement, how) {
  await page.getByLabel('Find in the transcript').fill(query);
  await page.getByLabel('Replace with').fill(replacement);
  await button(page, how).click();
}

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
  await button(page, 'Find and replace').click();
  await replace(page, 'new york', '$& <b>', 'Replace');
  await eventually(() => lines(page)).toEqual(['Ann met Bob in $& <b>', 'to plan the planning.', PLAIN[2]]);
  await button(page, 'Undo').click();
  await replace(page, 'ann', 'Anne', 'Replace');
  await eventually(() => page.locator('.find [role=status]').innerText()).toBe('2 of 3');
  await button(page, 'Undo').click();
  await page.getByLabel('Whole words').check();
  await replace(page, 'ann', 'Anne', 'Replace all');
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

const INTERVIEW = {
  id: 'interview',
  speakerNames: ['Ada', 'Bob'],
  segments: dialogueOf(['1 Yes.', '2 So is it on, it’s a long way', '1 to go.', '1 Well it is.']),
};
const SCRIPT = ['Ada: Yes.', 'Bob: So is it on, it’s a long way', 'Ada: to go.', 'Ada: Well it is.'];

test('no word goes to another speaker unless that is chosen, and a split that cannot be made says why', async ({
  app,
}) => {
  const { page } = app;
  await seed(app, INTERVIEW);
  await editAt(page, 1, 0);
  await editor(page).fill('');
  await page.keyboard.press('Backspace');
  await page.keyboard.press('Shift+Enter');
  await page.getByText('first put the cursor between two of its words').waitFor();
  await page.keyboard.press('Escape');
  await eventually(() => script(page)).toEqual(SCRIPT.toSpliced(1, 1));
  await button(page, 'Undo').click();

  await editAt(page, 2, 0);
  await page.keyboard.press('Backspace');
  await page.getByText('Two people say these lines').waitFor();
  expect(await violations(page)).toEqual([]);
  await button(page, 'Join as Ada').click();
  await page.keyboard.press('Escape');
  await eventually(() => script(page)).toEqual([SCRIPT[0], 'Ada: So is it on, it’s a long way to go.', SCRIPT[3]]);
  await button(page, 'Undo').click();

  await button(page, 'Find and replace').click();
  await replace(page, 'way to', 'road to', 'Replace all');
  await page.getByText('Left 1 match alone').waitFor();
  expect(await script(page)).toEqual(SCRIPT);
});

test('Find and Replace take spaces as they are typed, and one apostrophe for another', async ({ app }) => {
  const { page } = app;
  await seed(app, INTERVIEW);
  await button(page, 'Find and replace').click();
  await replace(page, ' it ', ' this ', 'Replace all');
  await replace(page, " it's", ' quite', 'Replace all');
  await replace(page, ' to', ' we', 'Replace all');
  await eventually(() => script(page)).toEqual([
    SCRIPT[0],
    'Bob: So is this on, quite a long way',
    'Ada: we go.',
    'Ada: Well this is.',
  ]);
});

test('fillers are removed as one step', async ({ app }) => {
  const { page } = app;
  const texts = ['Um, I went to the, uh, ER.', 'Uh.', 'Uh-huh.'];
  await seed(app, { id: 'talk', segments: segmentsOf(texts) });
  await button(page, 'More').click();
  await button(page, /^Remove “uh”/).click();
  await page.getByText('Removed 3 fillers').waitFor();
  expect(await lines(page)).toEqual(['I went to the ER.', 'Uh-huh.']);
  await button(page, 'Undo').click();
  await eventually(() => lines(page)).toEqual(texts);
});

test('the preview shows the cues of the subtitle file, with names or without, and none can be nudged too short', async ({
  app,
  speech,
}) => {
  const { page } = app;
  const segments = dialogueOf(['1 Unquestionably we walked down, and they ran up.', '2 OK, so we did.'], 3);
  await seed(app, { id: 'film', segments, sound: ffmpeg('film.opus', speech(), '-af', 'apad=whole_dur=6') });
  await button(page, 'Subtitles').click();
  await eventually(() => media(page, 'readyState')).toBeGreaterThan(0);
  await page.getByLabel('Line length').fill('22');
  await page.getByLabel('Lines').fill('1');
  await button(page, 'Next cue').click();
  for (let step = 0; step < 8; step++) await button(page, 'Start later').click();
  await page.getByText('That edge goes no further').waitFor();

  for (const opening of ['Speaker 1: Unquestionably', 'Unquestionably']) {
    const cues = String((await exported(page, 'SubRip')).buffer)
      .trim()
      .split('\n\n')
      .map((cue) => cue.split('\n').slice(1));
    expect(cues[0][1]).toMatch(new RegExp(`^${opening}`));
    await button(page, 'Play from 0:00')
      .first()
      .evaluate((time) => time.nextElementSibling.querySelector('span').click());
    for (const [timing, text] of cues) {
      const [start, end] = timing.match(/\d,\d+/g).map((time) => Number(time.replace(',', '')));
      expect(end - start).toBeGreaterThanOrEqual(834);
      const shown = timing.replaceAll('00:00:', '0:').replaceAll(',', '.').split(' --> ');
      await eventually(() => page.locator('.cue span, .stamp').allInnerTexts()).toEqual([text, ...shown]);
      await button(page, 'Next cue').click();
    }
    await button(page, 'Export').click();
    await page.getByLabel('Speakers’ names').uncheck();
    await page.keyboard.press('Escape');
  }
});
