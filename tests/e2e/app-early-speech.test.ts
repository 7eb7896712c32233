import { expect } from 'vitest';
import { SENTENCE, test, text } from '../support/app.ts';
import { button, eventually, microphoneIsOn } from '../support/ui.ts';

test('a dictation made before the model has arrived is transcribed, and kept as sound if the model fails', async ({
  app: { page, context, url },
}) => {
  let answer = null;
  const answered = new Promise((resolve) => (answer = resolve));
  const manifests = '**/models/*/manifest.json';
  await context.route(manifests, (route) => answered.then(() => route.fulfill({ status: 404 })));
  const dictate = async () => {
    await button(page, 'Record').click();
    await eventually(() => page.getByRole('timer').textContent()).toMatch(/0:0[3-9]|0:[1-5]/);
    await button(page, 'Stop').click();
    await eventually(() => microphoneIsOn(page)).toBe(false);
  };
  await page.goto(url);
  await dictate();
  answer();
  await page.getByText('The sound is still kept').waitFor();
  expect(await page.locator('.entry', { hasText: 'Unfinished' }).count()).toBe(1);

  const arrived = new Promise((resolve) => (answer = resolve));
  await context.route(manifests, (route) => arrived.then(() => route.continue()));
  await dictate();
  answer();
  await eventually(() => text(page)).toMatch(SENTENCE);
});
