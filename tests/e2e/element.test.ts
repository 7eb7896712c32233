// The elements with a real model. element-field.test.ts and element-dictate.test.ts have what needs none.
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { serveStatic } from '../../scripts/static-server.ts';
import {
  allowBreakingModel,
  button,
  downloaded,
  eventually,
  launchWithSpeech,
  MARKUP,
  microphoneIsOn,
  microphoneProcessing,
  screenIsKeptOn,
  violations,
  watchedContext,
} from '../support/ui.ts';

const PAGE = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>Form</title>
  <script type="module" src="/lib/element.js"></script>
  <main><h1>Form</h1><form><fieldset>
    <label for="a">Notes</label><sotto-transcriber id="a" name="notes" model="/models/tiny/" required persist="notes"></sotto-transcriber>
    <sotto-transcriber id="b" name="more" model="models/tiny" value="Dear all,"></sotto-transcriber>
    <input id="subject" aria-label="Subject"><sotto-dictate for="subject" model="/models/tiny/"></sotto-dictate>
  </fieldset><button>Send</button></form></main>`;

// biome-ignore lint/suspicious/noImplicitAnyLet: tests are untyped
let browser, speech, server, context, faults, page, a, b;
const packRequests = () => server.requests.filter(({ path }) => path.startsWith('/models/'));
const formData = () => page.evaluate(() => Object.fromEntries(new FormData(document.forms[0])));
const sent = () => new URL(page.url()).searchParams.get('notes');
const setValue = (element, text) => element.evaluate((control, value) => (control.value = value), text);
const valueIn = (element) => element.evaluate(({ value }) => value);

beforeAll(async () => {
  ({ browser, speech } = await launchWithSpeech());
});
beforeEach(async () => {
  server = await serveStatic({
    mounts: { '/lib/': 'dist/lib', '/models/': 'public/models' },
    pages: { '/': PAGE },
    csp: "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:",
  });
  ({ context, faults } = await watchedContext(browser));
  await allowBreakingModel(context);
  page = await context.newPage();
  await page.goto(server.origin);
  [a, b] = [page.locator('#a'), page.locator('#b')];
});
afterEach(async () => {
  await Promise.all([context.close(), server.close()]);
  expect(faults).toEqual([]);
});
afterAll(() => browser?.close());

test('two elements transcribe files with one model, which is fetched only then, and fire their events', async () => {
  await button(a, 'Record').waitFor();
  expect(packRequests()).toEqual([]);
  await a.evaluate((element) => {
    window.heard = new Set();
    for (const type of ['input', 'change', 'sotto-segment', 'sotto-transcript', 'sotto-progress', 'sotto-state']) {
      document.addEventListener(type, ({ target }) => target === element && window.heard.add(type));
    }
    element.phrases = ['weather'];
  });
  for (const element of [a, b]) await element.locator('input[type=file]').setInputFiles(speech());
  for (const element of [a, b]) await eventually(() => element.getByRole('status').textContent()).toBe('Done.');
  expect(await formData()).toEqual({
    notes: expect.stringMatching(/^The weather is very nice today/i),
    more: expect.stringMatching(/^Dear all, The weather/i),
  });
  expect(await page.evaluate(() => window.heard.size)).toBe(6);
  expect(await a.locator('[part~=matched-word]').innerText()).toBe('weather');
  expect(packRequests().filter(({ path }) => path.endsWith('manifest.json'))).toHaveLength(1);
});

test('a bad file is named as text, and the text so far stays', async () => {
  await b
    .locator('input[type=file]')
    .setInputFiles({ name: MARKUP, mimeType: 'audio/wav', buffer: Buffer.from('not sound') });
  expect(await b.locator('[part=error]').innerText()).toContain(`${MARKUP}: `);
  expect(await valueIn(b)).toBe('Dear all,');
});

/** Records, and sends the form or breaks the model at the moment that there is grey text. */
async function atGreyText(act) {
  await a.evaluate((element) => (element.preload = true));
  await button(a, 'Record').click();
  return a.evaluate(
    (element, act) =>
      new Promise((resolve) => {
        const onPartial = ({ detail }) => {
          if (!/weather/i.test(detail)) return;
          element.removeEventListener('sotto-partial', onPartial);
          const before = { final: element.value, grey: detail, inForm: new FormData(element.form).get('notes') };
          if (act === 'send') element.form.querySelector(':scope > button').click();
          else window.breakModel(true);
          resolve(before);
        };
        element.addEventListener('sotto-partial', onPartial);
      }),
    act,
  );
}

test('a form sent during a recording waits for the last words', async () => {
  await page.evaluate(() => {
    const [form] = document.forms;
    form.onsubmit = () => sessionStorage.setItem('seen', (sessionStorage.seen ?? '') + form.notes.value);
  });
  const { final, grey, inForm } = await atGreyText('send');
  expect(inForm).toBe(`${final} ${grey}`.trim());
  await eventually(() => sent()?.slice(final.length)).toMatch(/weather/i);
  expect(await page.evaluate(() => sessionStorage.seen)).toBe(sent());
});

test('when the model fails, the grey text is kept and the microphone goes off', async () => {
  const { inForm } = await atGreyText('break');
  await a.locator('[part=error]').waitFor();
  expect(await valueIn(a)).toBe(inForm);
  expect(await microphoneIsOn(page)).toBe(false);
});

test('dictation adds to the text, and stopping releases the microphone', async () => {
  await setValue(a, 'Corrected.');
  await a.evaluate((element) => element.setAttribute('raw-audio', ''));
  await button(a, 'Record').click();
  await eventually(() => valueIn(a)).toMatch(/^Corrected\. .*(weather|nice|today)/i);
  expect(await microphoneProcessing(page)).toEqual([false, false, false]);
  await a.evaluate((element) => (element.phrases = ['NICE']));
  await a.locator('[part~=matched-word]', { hasText: /nice/i }).first().waitFor();
  await a.evaluate((element) => (element.phrases = [{ phrase: 'loud', boost: 11 }]));
  expect(await a.locator('[part=error]').innerText()).toMatch(/phrase lists could not be used/);
  expect([await microphoneIsOn(page), await screenIsKeptOn(page)]).toEqual([true, true]);
  await button(a, 'Stop').click();
  await button(a, 'Record').waitFor();
  expect([await microphoneIsOn(page), await screenIsKeptOn(page)]).toEqual([false, false]);
});

test('the model is freed when the last element leaves, and not before', async () => {
  await a.evaluate((element) => (element.preload = true));
  await b.locator('input[type=file]').setInputFiles(speech());
  await eventually(() => b.getByRole('status').textContent()).toBe('Done.');
  const workers = page.workers().length;
  expect(workers).toBeGreaterThan(0);
  await b.evaluate((element) => element.remove());
  await page.locator('sotto-dictate').evaluate((element) => element.remove());
  await a.evaluate((element) => element.parentNode.append(element));
  await page.waitForTimeout(300);
  expect(page.workers()).toHaveLength(workers);
  await a.evaluate((element) => element.remove());
  await eventually(() => page.workers()).toEqual([]);
});

test('a missing or blocked microphone is explained', async () => {
  await context.clearPermissions();
  await context.grantPermissions([]);
  expect(await a.evaluate((element) => element.start().catch(({ code }) => code))).toBe('microphone-denied');
  expect(await a.getByRole('alert').innerText()).toMatch(/microphone is blocked/);
  await page.evaluate(() => {
    navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException('', 'NotFoundError'));
  });
  await button(a, 'Record').click();
  await eventually(() => a.getByRole('alert').innerText()).toMatch(/No microphone was found/);
});

test('what is said before the model has arrived is written, though Stop came first', async () => {
  let arrive = null;
  const arrival = new Promise((resolve) => (arrive = resolve));
  await context.route('**/manifest.json', (route) => arrival.then(() => route.continue()));
  await page.locator('#subject').fill('I hear that');
  await button(page, 'Dictate').click();
  await eventually(() => page.getByRole('timer', { includeHidden: true }).textContent()).toMatch(/0:0[3-9]|0:[1-5]/);
  await button(page, 'Stop').click();
  await eventually(() => microphoneIsOn(page)).toBe(false);
  arrive();
  await eventually(() => page.locator('#subject').inputValue()).toMatch(/^I hear that the weather is very nice today/);
});

test('preload asks for the model at once, and a missing one is explained', async () => {
  const code = await b.evaluate((element) => {
    Object.assign(element, { model: '/models/absent/', preload: true });
    return new Promise((resolve) => element.addEventListener('sotto-error', ({ detail }) => resolve(detail.code)));
  });
  expect(code).toBe('pack-missing');
  expect(await b.getByRole('alert').innerText()).toMatch(/not available on this page/);
});

test('the phrase editor checks edits, undoes removals, and combines the edits of two tabs', async () => {
  const other = await context.newPage();
  await other.goto(server.origin);
  const add = async (tab, text) => {
    await tab.locator('#a summary').click();
    await tab.getByLabel('New phrases').fill(text);
    await tab.keyboard.press('Enter');
    await tab.getByText(/^Added/).waitFor();
  };
  await add(page, `Nguyễn, ${MARKUP}`);
  await add(other, '=SUM(A1)');
  await other.close();

  await a.getByLabel('Boost of Nguyễn').fill('12');
  await page.keyboard.press('Tab');
  expect(await a.getByText(/^Not changed/).innerText()).toMatch(/0 to 10/);
  await a.getByLabel('Boost of Nguyễn').fill('2,5');
  await a.getByLabel('Nguyễn sounds like').fill('win, nwen');
  await button(a, `Remove ${MARKUP}`).click();
  await button(a, 'Undo').click();
  await a.getByText('Restored.').waitFor();
  expect(await violations(page)).toEqual([]);

  await page.reload();
  await a.locator('summary').click();
  expect(await downloaded(page, button(a, 'Export'))).toBe(
    `\ufeffphrase,boost,sounds like\r\n"Nguyễn",2.5,"win|nwen"\r\n"${MARKUP}",1,\r\n"'=SUM(A1)",1,\r\n`,
  );
});

test('a list of 100,000 keeps few rows in the page, and the keyboard reaches the last', async () => {
  await a.locator('summary').click();
  await button(a, 'New list').click();
  await a.getByLabel('List name').fill('Catalogue');
  await page.keyboard.press('Enter');
  const buffer = Buffer.from(Array.from({ length: 100_000 }, (_, index) => `Product ${index}`).join('\n'));
  await a
    .locator('sotto-phrase-editor input[type=file]')
    .setInputFiles({ name: 'big.txt', mimeType: 'text/plain', buffer });
  await a.getByText('Added 100,000 phrases.').waitFor();
  await a.getByLabel('Phrase 1', { exact: true }).press('Control+End');
  expect(await a.locator('input:focus').inputValue()).toBe('Product 99999');
  expect(await a.getByRole('row').count()).toBeLessThan(40);
  await a.getByLabel('Search this list').fill('duct 7777');
  await eventually(() => a.getByRole('table').getAttribute('aria-rowcount')).toBe('12');

  await page.reload();
  await eventually(() => a.locator('summary').innerText()).toContain('100,000');
});

test('the attribute `speakers` names the turns of a file, and only then is the voice network fetched', async () => {
  const open = async (name) => {
    await a.locator('[type=file]').setInputFiles(`tests/fixtures/audio/${name}`);
    await eventually(() => a.evaluate(({ state, transcript }) => state === 'idle' && transcript?.duration > 0)).toBe(
      true,
    );
  };
  await open('weather.opus');
  expect(server.requests.filter(({ path }) => path.includes('voices'))).toEqual([]);
  await a.evaluate((element) => element.setAttribute('speakers', ''));
  await open('dialogue.opus');
  await eventually(() => a.locator('[part=speaker]').allInnerTexts()).toEqual([1, 2, 1, 2].map((n) => `Speaker ${n}`));
  expect(await valueIn(a)).toMatch(/^The weather is very nice today\. Good morning/);
  expect(await violations(page)).toEqual([]);
});
