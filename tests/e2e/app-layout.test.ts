import { expect } from 'vitest';
import { dialogueOf, editAt, pastePhrases, seed, test, word } from '../support/app.ts';
import { button, eventually, ffmpeg, violations } from '../support/ui.ts';

const TEXTS = [
  '1 Ann met ?Bob in New York to plan the planning.',
  '2 Then she left at fifteen.',
  '1 And that was all.',
];
const TALK = {
  id: 'talk',
  title: 'An interview with the harbour master about the winter storms of last year',
  segments: dialogueOf(TEXTS, 4),
  speakerNames: ['Dr Alexandra Wojciechowska-Smith', 'Bob'],
};

/** The controls on top that are cut off, or lie over one another. */
const faultsOn = (page) =>
  page.evaluate(() => {
    const within = (root) =>
      [...root.querySelectorAll('*')].flatMap((element) => [
        element,
        ...(element.shadowRoot ? within(element.shadowRoot) : []),
      ]);
    const top = [...document.querySelectorAll('dialog[open], :popover-open')].at(-1) ?? document;
    const controls = within(top).filter(
      (element) =>
        element.matches('button:not(.skip, .engine), select, input, textarea, .name') &&
        element.checkVisibility({ opacityProperty: true }),
    );
    const isCut = (control) => {
      const { left, right } = control.getBoundingClientRect();
      const spills = control.scrollWidth > control.clientWidth + 1 || control.scrollHeight > control.clientHeight + 1;
      return (spills && !control.matches('input, select')) || left < 0 || right > document.documentElement.clientWidth;
    };
    const inBar = controls.filter((control) =>
      (control.getRootNode().host ?? control).closest('.toolbar, .brand, .tools'),
    );
    const overlaps = (control) =>
      inBar.some((other) => {
        const [a, b] = [control, other].map((element) => element.getBoundingClientRect());
        return (
          other !== control &&
          a.left < b.right - 1 &&
          b.left < a.right - 1 &&
          a.top < b.bottom - 1 &&
          b.top < a.bottom - 1
        );
      });
    return [...controls.filter(isCut), ...inBar.filter(overlaps)].map(
      ({ ariaLabel, textContent }) => ariaLabel ?? textContent.trim(),
    );
  });

/** Checks a screen at each of the widths of phones. `SOTTO_SCREENSHOTS` names a folder to keep pictures of it in. */
async function check(page, screen, more = () => {}) {
  for (const [width, height] of [
    [320, 568],
    [360, 640],
    [390, 664],
  ]) {
    await page.setViewportSize({ width, height });
    if (process.env.SOTTO_SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SOTTO_SCREENSHOTS}/${screen} ${width}.png` });
    expect.soft(await faultsOn(page), `${screen} at ${width} px`).toEqual([]);
    await more(height);
  }
}

const PHONE = {
  serviceWorkers: 'block',
  hasTouch: true,
  isMobile: true,
  reducedMotion: 'reduce',
  viewport: { width: 390, height: 664 },
};

test('with touch, every screen of a transcript fits a phone', async ({ newProfile, speech }) => {
  const profile = await newProfile(PHONE);
  const { page, url } = profile;
  const video = ffmpeg('film.webm', speech(), '-f', 'lavfi', '-i', 'color=teal:s=64x36:r=5:d=4');
  await seed(
    profile,
    { ...TALK, sound: speech() },
    { ...TALK, id: 'film', title: 'Film', sound: video },
    { ...TALK, id: 'again', title: 'Again', earlier: 'old', resumeAt: 9 },
    { ...TALK, id: 'old' },
  );
  const visit = async (screen, ...controls) => {
    for (const control of controls) await button(page, control).tap();
    await check(page, screen);
    await page.keyboard.press('Escape');
  };
  await check(page, 'transcript');
  await visit('export', 'Export');
  await visit('more', 'More');
  await visit('again', 'More', /^Transcribe again/);
  await visit('speakers', 'Bob');
  await visit('delete', 'Delete transcript');
  await visit('settings', 'Settings');
  await editAt(page, 1, 0);
  await visit('editor', 'Join previous');
  await button(page, 'Find').tap();
  await page.keyboard.type('the');
  await visit('replace', 'Find and replace', 'Next unsure word');
  await button(page, /^Phrases/).tap();
  await pastePhrases(page, 'Nguyễn,3,win\nPostgreSQL,1');
  await visit('phrases', 'Delete list');
  await visit('library', 'Library');
  await visit('export several', 'Export several');

  await page.goto(`${url}#/again`);
  await page.reload();
  await button(page, 'Mark as finished').waitFor();
  await check(page, 'notes');
  await page.goto(`${url}#/film`);
  await page.locator('.cue span').first().waitFor();
  await check(page, 'video', async (height) => {
    const [play, text, toolbar] = await Promise.all(
      [button(page, 'Play'), page.locator('sotto-transcript'), page.locator('.toolbar')].map((part) =>
        part.boundingBox(),
      ),
    );
    expect.soft(play.y + play.height).toBeLessThanOrEqual(toolbar.y);
    expect.soft(text.height).toBeGreaterThan(height / 4);
  });
  await visit('cue tools', 'Adjust');
  expect(await violations(page)).toEqual([]);
});

test('with touch, the start page and a dictation fit a phone', async ({ newProfile }) => {
  const { page, url } = await newProfile(PHONE);
  await page.goto(url);
  await page.getByText('is ready').waitFor();
  await check(page, 'start');
  await button(page, 'Record').tap();
  await word(page, /./).waitFor();
  await check(page, 'recording');
  await button(page, 'Pause').tap();
  await button(page, 'Finish').waitFor();
  await check(page, 'paused');
});

test.for([390, 1280])(
  'at %i px translation is shown, and a message covers no text',
  async (width, { app, host, speech }) => {
    const { page } = app;
    const pack = { name: 'whisper-tiny', folder: 'tiny', languages: ['en', 'lb', 'ba', 'bo'] };
    host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs: [pack] });
    await page.setViewportSize({ width, height: 800 });
    await seed(app, { ...TALK, sound: speech() });
    await button(page, 'Settings').click();
    await page.getByLabel('Translate speech').check();
    await page.keyboard.press('Escape');
    await button(page, /into English/).waitFor();
    const names = await page.getByLabel('Spoken language').locator('option').allTextContents();
    expect(names).toEqual(['Detect language', 'Bashkir', 'English', 'Luxembourgish', 'Tibetan']);
    if (width < 760) await button(page, 'Find').click();
    await page.getByLabel('Find in the transcript').fill('the planning');
    await word(page, 'Bob').dblclick();
    await page.keyboard.type('Rob');
    await page.keyboard.press('Enter');

    await eventually(() => faultsOn(page)).toEqual([]);
    const [notice, main] = [await page.locator('.notice').boundingBox(), await page.locator('main').boundingBox()];
    expect(notice.x + notice.width <= main.x || notice.y >= main.y + main.height).toBe(true);
    expect(await violations(page)).toEqual([]);
  },
);
