import { readFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import {
  allowFillingStorage,
  choose,
  dialogueOf,
  editAt,
  editor,
  exported,
  lines,
  modelReady,
  openFiles,
  SENTENCE,
  script,
  seed,
  segmentsIn,
  segmentsOf,
  test,
  text,
  titles,
  word,
} from '../support/app.ts';
import { allowBreakingModel, button, eventually, microphoneIsOn, screenIsKeptOn, secondsOf } from '../support/ui.ts';

const sentencesIn = (words) => words.match(/weather is very nice/gi)?.length ?? 0;
const timer = (page, time) => page.getByRole('timer').getByText(time).waitFor();
const finished = (page) => page.getByText(/^Finished /).waitFor();
const stop = async (page) => {
  await button(page, 'Stop').click();
  await button(page, 'Record').waitFor();
};

const storedEntries = (page) =>
  page.evaluate(async () => {
    const result = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
    const database = await result(indexedDB.open('sotto-library'));
    return result(database.transaction('entries').objectStore('entries').getAll()).finally(() => database.close());
  });

describe('a dictation', () => {
  test('goes on as sound after the model fails and through a reload, and Continue gives the whole text', async ({
    app: { page, context, url },
  }) => {
    await allowBreakingModel(context);
    await page.goto(url);
    await button(page, 'Record').click();
    await eventually(() => text(page)).toMatch(SENTENCE);
    await page.evaluate(() => window.breakModel(true));
    await page.getByText('The sound is still kept').waitFor();
    const before = await lines(page);
    // Long enough for the microphone to say the sentence again.
    await page.waitForTimeout(6000);
    expect(await microphoneIsOn(page)).toBe(true);

    await page.reload();
    await page.locator('.entry', { hasText: 'Unfinished' }).waitFor();
    await eventually(() => lines(page)).toEqual(before);
    await button(page, 'Continue').click();
    await finished(page);
    const segments = await segmentsIn(page);
    expect(segments.slice(0, before.length).map(({ text }) => text)).toEqual(before);
    expect(sentencesIn(await text(page))).toBeGreaterThan(sentencesIn(before.join(' ')));
    for (const [index, { start }] of segments.entries())
      expect(start).toBeGreaterThanOrEqual(segments[index - 1]?.end ?? 0);
    expect(await page.getByText(/unfinished/i).count()).toBe(0);
  });

  test('is paused and resumed as one transcript with one sound, though storage was full at first', async ({
    app: { page, context, url },
  }) => {
    await allowFillingStorage(context, ['entries', 'audio']);
    await page.goto(url);
    await button(page, 'Record').click();
    await page.getByText('Storage is full').waitFor();
    await timer(page, '0:03');
    await page.evaluate(() => {
      window.full = [];
      // As when the tab has been hidden, and is shown again.
      for (const lock of window.wakeLocks) lock.released = true;
      document.dispatchEvent(new Event('visibilitychange'));
    });
    await page.getByText('Everything is saved now').waitFor();
    expect(await screenIsKeptOn(page)).toBe(true);
    await eventually(() => text(page)).toMatch(SENTENCE);
    await button(page, 'Pause').click();
    await button(page, 'Resume').waitFor();
    expect([await microphoneIsOn(page), await screenIsKeptOn(page)]).toEqual([false, false]);
    const first = JSON.parse((await exported(page, 'Words and times')).buffer);

    await button(page, 'Resume').click();
    await eventually(async () => sentencesIn(await text(page))).toBeGreaterThan(sentencesIn(first.text));
    await stop(page);
    await eventually(() => storedEntries(page)).toMatchObject([{ resumeAt: null }]);
    await page.reload();
    const whole = JSON.parse((await exported(page, 'Words and times')).buffer);
    expect(await titles(page)).toHaveLength(1);
    expect(whole.segments[first.segments.length].start).toBeGreaterThan(first.duration - 0.3);
    const sound = await exported(page, 'Download sound', 'More');
    expect(Math.abs(secondsOf(sound) - whole.duration)).toBeLessThan(0.7);
    await button(page, /^Play from/)
      .last()
      .click();
    await page.locator('.segment:not(.draft)').last().locator('.spoken').waitFor({ state: 'attached' });
  });

  test('is not stopped by a double click, and after Transcribe again is resumed in its new version', async ({
    app: { page, url },
  }) => {
    await page.goto(url);
    await modelReady(page);
    await button(page, 'Record').dblclick({ delay: 150 });
    await eventually(() => text(page)).toMatch(SENTENCE);
    await button(page, 'Pause').click();
    await button(page, 'Resume').waitFor();
    const earlier = await lines(page);
    await button(page, 'More').click();
    await button(page, /^Transcribe again/).click();
    await button(page, 'Transcribe').click();
    await finished(page);
    const [address, before] = [page.url(), sentencesIn(await text(page))];
    await button(page, 'Resume').click();
    await button(page, 'Stop').waitFor();
    expect(page.url()).toBe(address);
    await eventually(async () => sentencesIn(await text(page))).toBeGreaterThan(before);
    await stop(page);
    await page.getByRole('link', { name: 'Open it' }).click();
    await eventually(() => lines(page)).toEqual(earlier);
    await button(page, 'More').click();
    expect(await button(page, /^Add to this dictation/).isDisabled()).toBe(true);
  });
});

describe('files', () => {
  test('that were open or waiting outlive a reload, and Continue finishes them, or drops one that is not sound', async ({
    app: { page, context, url },
    speech,
  }) => {
    await context.route('**/models/tiny/**', () => {});
    await page.goto(url);
    await openFiles(page, [
      speech('one.wav'),
      speech('two.wav'),
      { ...speech('letter.wav'), buffer: Buffer.from('Dear Ann') },
    ]);
    await page.getByText('Waiting').first().waitFor();
    expect(await screenIsKeptOn(page)).toBe(true);
    const other = await context.newPage();
    await other.goto(page.url());
    await other.getByText('Another tab is working').waitFor();
    await other.locator('app-player').waitFor();
    await other.close();

    await page.reload();
    await eventually(() => page.locator('.entry', { hasText: 'Unfinished' }).count()).toBe(3);
    expect(await page.locator('.page-hint').innerText()).toBe('There is no text yet.');
    await context.unrouteAll({ behavior: 'ignoreErrors' });
    await page.reload();
    await button(page, 'Continue 3 unfinished').click();
    await page.getByRole('alert').getByText('letter.wav: ').waitFor();
    await eventually(() => page.locator('.entry', { hasText: SENTENCE }).count()).toBe(2);
    expect(await page.getByText(/unfinished/i).count()).toBe(0);
  });

  test('stay in the library when the model cannot load, with one plain message that goes when it can', async ({
    app: { page, context, url },
    speech,
  }) => {
    await context.route('**/models/tiny/**', (route) => route.fulfill({ status: 404 }));
    await page.goto(url);
    await openFiles(page, [speech('one.wav'), speech('two.wav')]);
    await eventually(() => page.locator('.entry', { hasText: 'Unfinished' }).count()).toBe(2);
    await page.getByRole('link', { name: 'Sotto' }).click();
    await button(page, 'Try again').waitFor();
    expect(await page.getByRole('alert').allInnerTexts()).toEqual([
      expect.stringMatching(/^This site’s copy of the model is missing/),
    ]);
    await context.unrouteAll();
    await button(page, 'Try again').click();
    await page.getByRole('alert').waitFor({ state: 'detached' });
  });

  test('whose sound was not kept go on once the same file is chosen again', async ({ app, speech }) => {
    const { page } = app;
    const file = { name: 'speech.wav', size: speech().buffer.length };
    await seed(app, { id: 'large', segments: [], stats: null, file });
    for (const chosen of [{ ...speech(), buffer: Buffer.from('other') }, speech()]) {
      await choose(page, button(page, 'Continue'), chosen);
      await page.getByText(chosen.buffer.length === file.size ? /^Finished / : 'That is another file').waitFor();
    }
    expect(await text(page)).toMatch(SENTENCE);
  });
});

test('a title or a name that is being typed outlives a reload', async ({ app }) => {
  const { page } = app;
  await seed(app, { id: 'talk', segments: dialogueOf(['1 Hello.', '2 Hi.']) });
  await page.getByLabel('Title').fill('Half a titl');
  await page.reload();
  await button(page, 'Speakers').click();
  await page.getByLabel('Name of Speaker 2').fill('Bo');
  await page.reload();
  await eventually(() => script(page)).toEqual(['Speaker 1: Hello.', 'Bo: Hi.']);
  expect(await page.getByLabel('Title').inputValue()).toBe('Half a titl');
});

describe('a correction that is being typed', () => {
  const NOTES = { id: 'notes', segments: segmentsOf(['First line here.', 'Second line here.']) };

  test('outlives a reload, the closing of its tab, and a reload before it is stored', async ({ app }) => {
    const { page, context } = app;
    await seed(app, NOTES);
    await word(page, 'Second').dblclick();
    await page.keyboard.type('Last');
    await page.reload();
    expect(await editor(page).inputValue()).toBe('Last line here.');

    const other = await context.newPage();
    await allowFillingStorage(other, ['segments']);
    await other.goto(page.url());
    await eventually(() => lines(other)).toHaveLength(2);
    await page.close();
    await editor(other).press('Enter');
    await other.getByText('Storage is full').waitFor();
    await other.reload();
    await other.waitForFunction(
      () => !Object.keys(localStorage).some((key) => /^sotto-(correction|journal)/.test(key)),
    );
    await other.reload();
    await eventually(() => lines(other)).toEqual(['First line here.', 'Last line here.']);
  });

  test('goes into the lines that another tab has split or joined its own into', async ({ app }) => {
    const { page, context } = app;
    await seed(app, { id: 'notes', segments: segmentsOf(['One two three four.', 'Five six.']) });
    const other = await context.newPage();
    await other.goto(page.url());
    for (const [line, typed, theirLine, caret, key, expected] of [
      [0, 'Won two three for.', 0, 8, 'Shift+Enter', ['Won two', 'three for.', 'Five six.']],
      [1, 'tree for.', 2, 0, 'Backspace', ['Won two', 'tree for. Five six.']],
      [1, 'tree for. Five sticks.', 1, 0, 'Backspace', ['Won two tree for. Five sticks.']],
    ]) {
      await editAt(page, line, 0);
      await editor(page).fill(typed);
      await editAt(other, theirLine, caret);
      await editor(other).press(key);
      await editor(other).press('Escape');
      await page.getByText('Meanwhile, another tab').waitFor();
      await editor(page).press('Enter');
      await eventually(() => lines(other)).toEqual(expected);
    }
  });

  test('stays when another tab changes, moves or removes its line', async ({ app }) => {
    const { page, context } = app;
    await seed(app, NOTES);
    const other = await context.newPage();
    // As on a busy machine, this tab is slow to see what another removes from localStorage.
    await other.addInitScript(() => {
      const seen = new Map();
      addEventListener('storage', ({ key, newValue }) => newValue && seen.set(key, newValue));
      const { getItem } = Storage.prototype;
      Storage.prototype.getItem = function (key) {
        return getItem.call(this, key) ?? seen.get(key) ?? null;
      };
    });
    await other.goto(page.url());
    await eventually(() => lines(other)).toHaveLength(2);
    await word(page, 'Second').dblclick();
    await page.keyboard.type('Mi');

    await word(other, 'Second').dblclick();
    await editor(other).fill('Theirs.');
    await editor(other).press('Enter');
    await page.getByText('another tab changed this line to “Theirs.”').waitFor();
    await word(other, 'line').dblclick();
    await editor(other).press('Shift+Enter');
    await editor(other).press('Escape');
    await eventually(() => lines(page)).toEqual(['First', 'line here.']);
    await word(other, 'Theirs').dblclick();
    await editor(other).fill('');
    await editor(other).press('Enter');
    await page.getByText('another tab removed').waitFor();

    await page.keyboard.type('ne');
    await page.keyboard.press('Enter');
    await eventually(() => lines(other)).toEqual(['First', 'line here.', 'Mine line here.']);
    await button(other, 'Undo').click();
    await other.getByText('Another tab has changed that text').waitFor();
    expect([await lines(other), await editor(other).count()]).toEqual([['First', 'line here.', 'Mine line here.'], 0]);
  });
});

describe('what the first release stored', () => {
  test('without an entry is recovered', async ({ app, speech }) => {
    const { page } = app;
    const lost = {
      id: 'lost',
      orphan: true,
      segments: segmentsOf(['Words with no entry.']),
      sound: speech('Memo.wav'),
    };
    await seed(app, lost, { id: 'mute', orphan: true, segments: segmentsOf(['Only text.']) });
    await eventually(async () => (await titles(page)).sort()).toEqual(['Memo', 'Recovered recording']);
    expect(await text(page)).toBe('Words with no entry.');
  });

  // The fixture is every record that release 0.1.0 wrote for a corrected file, a dictation and an interrupted one.
  test('opens whole', async ({ app: { page, url }, host }) => {
    const stored = JSON.parse(readFileSync('tests/fixtures/library-version-1.json', 'utf8'));
    await page.goto(`${host.origin}/blank.html`);
    await page.evaluate(async ({ settings, stores }) => {
      localStorage.setItem('sotto-settings', JSON.stringify({ ...settings, loadAtStart: false }));
      const request = indexedDB.open('sotto-library', 1);
      const revive = ({ base64, name, type }) => {
        const bytes = Uint8Array.fromBase64(base64);
        return name ? new File([bytes], name, { type }) : type ? new Blob([bytes], { type }) : bytes;
      };
      request.onupgradeneeded = () => {
        for (const [name, records] of Object.entries(stores)) {
          const store = request.result.createObjectStore(name);
          for (const [key, value] of records) store.put(value.base64 ? revive(value) : value, key);
        }
      };
      await new Promise((done) => (request.onsuccess = done));
      request.result.close();
    }, stored);

    for (const [id, { title, stats }] of stored.stores.entries) {
      await page.goto(`${url}#/${id}`);
      await eventually(() => page.getByLabel('Title').inputValue()).toBe(title);
      const own = stored.stores.segments.filter(([[owner], { text }]) => owner === id && text);
      expect(await segmentsIn(page)).toEqual(own.map(([, segment]) => segment));
      expect(await button(page, 'Continue').count()).toBe(stats ? 0 : 1);
      await button(page, /^Play from/)
        .first()
        .click();
      await page.locator('.spoken').waitFor({ state: 'attached' });
    }
    expect(await titles(page)).toHaveLength(3);
    expect(await page.locator('html').getAttribute('data-theme')).toBe('dark');
  });
});
