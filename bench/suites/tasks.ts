import { basename } from 'node:path';
import { withApp } from '../harness/app.ts';
import { clipsLasting, readSet } from '../harness/corpus.ts';
import { otherNames, seeded } from '../harness/name-lists.ts';
import { distractorsFor } from '../harness/rare-words.ts';
import { joinClips } from '../harness/recordings.ts';
import { fixed, type Row, type Suite } from '../harness/report.ts';

const PHRASES = 1_000_000;
const SET = 'eval/test-clean';
const WATCH = `globalThis.tasks = [];
  new PerformanceObserver((list) => tasks.push(...list.getEntries().map(({ duration }) => duration)))
    .observe({ type: 'longtask' })`;

/** The longest task on the app's page while it imports a long list, and transcribes with it. Browsers report only those over 50 ms. */
export const tasks: Suite = async ({ sotto: { model }, minutes: [minutes] = [10] }) => {
  const { path } = joinClips(await clipsLasting(readSet(SET), minutes));
  const names = new Set(otherNames(PHRASES, distractorsFor(SET), seeded(7)));
  const buffer = Buffer.from([...names].join('\n'));
  return withApp(model, '', async (page) => {
    const rows: Row[] = [];
    async function measure(step: string, work: () => Promise<unknown>): Promise<void> {
      const start = performance.now();
      await page.evaluate('tasks.length = 0');
      await work();
      const [durations, seconds] = [await page.evaluate<number[]>('tasks'), (performance.now() - start) / 1000];
      const longest = fixed(Math.max(...durations), 0);
      rows.push({ step, seconds: fixed(seconds, 1), 'tasks over 50 ms': durations.length, 'longest, ms': longest });
    }
    await page.getByRole('button', { name: /on the processor/ }).waitFor();
    await page.getByRole('button', { name: /^Phrases/ }).click();
    const picker = page.locator('sotto-phrase-editor input[type=file]');
    await picker.setInputFiles({ name: 'names.txt', mimeType: 'text/plain', buffer });
    await page.evaluate(WATCH);
    await measure('import', () => page.getByText(`Added ${names.size.toLocaleString('en')} phrases.`).waitFor());
    await page.keyboard.press('Escape');
    await page.waitForTimeout(2000);
    await measure(`transcribe ${minutes} minutes`, async () => {
      await page.locator('#files').setInputFiles(path);
      // Polled sparingly and by text, since Playwright's own queries run on the page's thread.
      await page.waitForFunction((done) => document.body.textContent?.includes(done), `Finished ${basename(path)}`, {
        polling: 1000,
      });
    });
    return { tables: [{ title: `Long tasks in the app, with ${names.size} phrases`, rows }], details: undefined };
  });
};
