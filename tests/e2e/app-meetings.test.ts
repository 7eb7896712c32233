import { expect } from 'vitest';
import { test as appTest, chromiumWith, exported, SENTENCE, text, titles } from '../support/app.ts';
import { button, eventually, microphoneIsOn, microphoneProcessing, secondsOf } from '../support/ui.ts';

const test = appTest.extend({
  // A muted browser shares only silence.
  chromium: chromiumWith({
    flags: ['--auto-select-tab-capture-source-by-title=Meeting', '--disable-audio-output'],
    ignoreDefaultArgs: ['--mute-audio'],
  }),
  /** Another tab, which says the test's sentence when asked. The app is open, and lists its shares as `window.shares`. */
  meeting: async ({ app: { context, page, url }, host }, use) => {
    host.pages['/meeting.html'] = '<!doctype html><title>Meeting</title><audio></audio>';
    for (const name of ['weather', 'dialogue']) host.mounts[`/${name}.opus`] = `tests/fixtures/audio/${name}.opus`;
    const tab = await context.newPage();
    await tab.goto(`${host.origin}/meeting.html`);
    await page.addInitScript(() => {
      const ask = navigator.mediaDevices.getDisplayMedia.bind(navigator.mediaDevices);
      window.shares = [];
      localStorage.setItem('sotto-settings', '{"version":1,"loadAtStart":false}');
      navigator.mediaDevices.getDisplayMedia = async (wish) => {
        if (window.answer === 'refuse') throw new DOMException('Permission denied', 'NotAllowedError');
        window.shares.push(await ask(window.answer === 'picture alone' ? { ...wish, audio: false } : wish));
        return window.shares.at(-1);
      };
    });
    await page.goto(url);
    const say = (file = 'weather.opus') =>
      tab.locator('audio').evaluate((audio, file) => {
        audio.src = `/${file}`;
        return audio.play().then(() => new Promise((done) => (audio.onended = done)));
      }, file);
    await use({ say, close: () => tab.close() });
  },
});

const isSharing = (page) => page.evaluate(() => window.shares.some((share) => share.active));

test('a tab alone is transcribed, and the end of its share keeps the last words and the sound', async ({
  app: { page },
  meeting,
}) => {
  await page.getByLabel('Sound to record').selectOption('A tab or screen alone');
  await button(page, 'Record').click();
  await button(page, 'Stop').waitFor();
  expect(await microphoneIsOn(page)).toBe(false);
  await meeting.say();
  await meeting.close();
  await button(page, 'Record').waitFor();
  expect(await text(page)).toMatch(SENTENCE);
  expect(await page.locator('.caution').allInnerTexts()).toEqual([
    expect.stringMatching(/^Sharing was stopped at \d:\d\d, which ended the recording/),
  ]);
  expect(secondsOf(await exported(page, 'Download sound', 'More'))).toBeGreaterThan(1.5);
});

test('a meeting gets its speakers once it is finished, and not at a pause', async ({
  app: { page },
  meeting,
  host,
}) => {
  await page.getByLabel('Sound to record').selectOption('A tab or screen alone');
  await button(page, 'Record').click();
  await button(page, 'Stop').waitFor();
  await meeting.say('dialogue.opus');
  await button(page, 'Pause').click();
  await button(page, 'Finish').waitFor();
  const turns = () => page.locator('[part=speaker]').allInnerTexts();
  expect([await turns(), host.fetched(/voices\.lazy/)]).toEqual([[], []]);
  await button(page, 'Finish').click();
  await eventually(turns).toEqual(['Speaker 1', 'Speaker 2', 'Speaker 1', 'Speaker 2']);
  expect(await button(page, 'Undo').getAttribute('aria-disabled')).toBe('true');
});

test('a tab is mixed with the microphone, which goes on when the share ends', async ({ app: { page }, meeting }) => {
  const unmute = (enabled) =>
    page.evaluate((enabled) => (window.streams.at(-1).getTracks()[0].enabled = enabled), enabled);
  await button(page, 'Settings').click();
  await page.getByLabel('Reduce echo and noise').uncheck();
  await page.keyboard.press('Escape');
  await button(page, 'Take its tab and your microphone').click();
  await button(page, 'Stop').waitFor();
  expect(await microphoneProcessing(page)).toEqual([false, false, false]);
  await unmute(false);
  await meeting.say();
  await eventually(() => text(page)).toMatch(SENTENCE);
  const fromTab = await text(page);
  await unmute(true);
  await meeting.close();
  await page.locator('.caution', { hasText: 'went on with the microphone alone' }).waitFor();
  await eventually(async () => (await text(page)).slice(fromTab.length)).toMatch(/weather|nice|today/i);
  await button(page, 'Stop').click();
  await button(page, 'Record').waitFor();
  expect(await microphoneIsOn(page)).toBe(false);
});

test('a refusal, a share with no sound and a blocked microphone are explained, and leave nothing on', async ({
  app: { page, context },
  meeting: _,
}) => {
  await page.getByLabel('Sound to record').selectOption('A tab or screen, with the microphone');
  await context.clearPermissions();
  await context.grantPermissions([]);
  for (const [answer, message] of [
    ['refuse', /Nothing was shared/],
    ['picture alone', /That share has no sound/],
    ['share', /The microphone is blocked/],
  ]) {
    await page.evaluate((answer) => (window.answer = answer), answer);
    await button(page, 'Record').click();
    await page.getByRole('alert').filter({ hasText: message }).waitFor();
    expect([await isSharing(page), await titles(page)]).toEqual([false, []]);
  }
});
