import { basename } from 'node:path';
import { withApp } from '../harness/app.ts';
import { clipsLasting, readSet } from '../harness/corpus.ts';
import { distractorsFor } from '../harness/rare-words.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, type Suite } from '../harness/report.ts';

const PHRASES = 100_000;
const SET = 'eval/test-clean';
const WATCH = `globalThis.tasks = [];
  new PerformanceObserver((list) => tasks.push(...list.getEntries().map(({ duration }) => duration)))
    .observe({ type: 'longtask' })`;

/** The longest task on the app's page while it transcribes with a long list. Browsers report only those over 50 ms. */
export const tasks: Suite = async ({ sotto: { model }, minutes: [minutes] = [10] }) => {
  const { path } = joinClips(await clipsLasting(readSet(SET), minutes));
  const buffer = Buffer.from(distractorsFor(SET).slice(0, PHRASES).join('\n'));
  return withApp(model, '', async (page) => {
    await page.getByRole('button', { name: /on the processor/ }).waitFor();
    await page.getByRole('button', { name: /^Phrases/ }).click();
    await page
      .locator('sotto-phrase-editor input[type=file]')
      .setInputFiles({ name: 'rare.txt', mimeType: 'text/plain', buffer });
    await page.getByText(`Added ${PHRASES.toLocaleString('en')} phrases.`).waitFor();
    await page.keyboard.press('Escape');
    await page.waitForTimeout(2000);
    await page.evaluate(WATCH);
    await page.locator('#files').setInputFiles(path);
    // Polled sparingly and by text, since Playwright's own queries run on the page's thread.
    await page.waitForFunction((done) => document.body.textContent?.includes(done), `Finished ${basename(path)}`, {
      polling: 1000,
    });
    const durations: number[] = await page.evaluate('tasks');
    const rows = [
      {
        minutes,
        phrases: PHRASES,
        'tasks over 50 ms': durations.length,
        'longest, ms': fixed(Math.max(...durations), 0),
      },
    ];
    return { tables: [{ title: 'Long tasks in the app', rows }], details: durations };
  });
};
