// <sotto-transcriber> as a text field in a form, with a stand-in for the model.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { elementSite, inputMethod, listenFor, soon } from '../support/element-site.ts';
import { button, MARKUP, microphoneIsOn, violations } from '../support/ui.ts';

const site = elementSite();
const { say, job, record, stop, reaches, sent } = site;
const FILE = { name: 'talk.wav', mimeType: 'audio/wav', buffer: Buffer.from('sound') };

const valueIn = (element) => element.evaluate(({ value }) => value);
const set = (element, fields) => element.evaluate((host, fields) => void Object.assign(host, fields), fields);
const formData = () => site.page.evaluate(() => Object.fromEntries(new FormData(document.forms[0])));

async function form(attributes = '', more = '', html = undefined) {
  const page = await site.open(
    `<form><fieldset><label for="a">Notes</label><sotto-transcriber id="a" name="notes" ${attributes}></sotto-transcriber>
    ${more}</fieldset><button name="action" value="send">Send</button></form>`,
    html,
  );
  return { page, a: page.locator('#a'), b: page.locator('#b'), area: page.locator('#a textarea') };
}

async function openFile(element) {
  await element.locator('[part=toolbar] [type=file]').setInputFiles(FILE);
  await reaches(element, 'transcribing');
}

describe('typing', () => {
  test('the same keystrokes give the same value, caret and events as in a textarea', async () => {
    const { page, a, b, area } = await form('', '<textarea id="b" cols="200"></textarea>');
    const keys = `Enter Enter Space Space Backspace Delete Escape ArrowLeft ArrowRight Control+Home Control+End Shift+ArrowLeft
      Control+Shift+ArrowLeft Control+Backspace Shift+Enter Control+a Control+x Control+v Control+z Control+Shift+z a B , .`;
    const texts = ['Dear Anna,', 'שלום', 'น้ำ', '日本語', '👩‍👩‍👧', 'one\n\ntwo', '  ', '<b>'];
    const stroke = fc.oneof(
      { weight: 3, arbitrary: fc.constantFrom(...keys.split(/\s+/)).map((key) => ['press', key]) },
      fc.constantFrom(...texts).map((text) => ['insertText', text]),
    );
    const heard = await listenFor(page, 'input', 'change');
    for (const strokes of fc.sample(fc.array(stroke, { minLength: 40, maxLength: 40 }), { seed: 35, numRuns: 4 })) {
      const outcomes = [];
      for (const [host, field] of [
        [a, area],
        [b, b],
      ]) {
        await page.evaluate(() => navigator.clipboard.writeText('pasted\r\ntext'));
        await field.focus();
        // The page has one history for all its fields, so undo must not reach back past this round.
        for (const key of ['Control+a', 'Delete', ...Array(4).fill(['x', 'ArrowLeft']).flat()])
          await page.keyboard.press(key);
        await heard();
        for (const [action, argument] of strokes) await page.keyboard[action](argument);
        const caret = await field.evaluate((control) => [control.selectionStart, control.selectionEnd]);
        await field.blur();
        outcomes.push([await valueIn(host), caret, (await heard()).map((event) => event.replace(/ [ab]:/, ':'))]);
      }
      expect(outcomes[0]).toEqual(outcomes[1]);
      expect(outcomes[0][2].length).toBeGreaterThan(10);
      expect(await a.locator('.lines').textContent()).toBe(outcomes[1][0]);
    }
  });

  test('line breaks, whether prefilled, typed or pasted, reach the form, and Escape discards nothing', async () => {
    const { page, a } = await form('value="To: all&#13;&#10;&#10;"');
    expect(await valueIn(a)).toBe('To: all\n\n');
    await page.getByText('Notes', { exact: true }).click();
    await page.keyboard.type('Dear Anna,\nthanks for the call');
    await page.evaluate(() => navigator.clipboard.writeText('\n\nBest,\r\nJo'));
    for (const key of ['Control+v', 'Escape']) await page.keyboard.press(key);
    await button(page, 'Send').click({ delay: 100 });
    expect(await sent()).toEqual([
      { notes: 'To: all\n\nDear Anna,\nthanks for the call\n\nBest,\nJo', action: 'send' },
    ]);
  });

  test('one click on a word puts the caret there, and the other words keep their marks', async () => {
    const { page, a } = await form();
    await openFile(a);
    await say('Ask Nguyen* about~ the~ rest.');
    await job('finish');
    const { x, y, height } = await a.locator('[part~=unsure-word]').first().boundingBox();
    await page.mouse.click(x + 1, y + height / 2);
    await page.keyboard.press('Delete');
    await page.keyboard.type('A');
    expect(await valueIn(a)).toBe('Ask Nguyen About the rest.');
    expect(await a.locator('[part~=unsure-word], [part~=matched-word]').allTextContents()).toEqual(['Nguyen', 'the']);
  });

  test('speech goes to the end, leaves the caret where it is, and can be undone', async () => {
    const { page, a, area } = await form('value="Dear all,"');
    const heard = await listenFor(page, 'input', 'change', 'focusout');
    await record(a);
    await say('First.');
    expect(await button(a, 'Stop').evaluate((element) => element.matches(':focus'))).toBe(true);
    expect(await heard()).toEqual(['input a: Dear all, First.']);
    await area.press('Control+Home');
    await page.keyboard.type('1');
    await say('Second.');
    await page.keyboard.type('2');
    expect(await valueIn(a)).toBe('12Dear all, First. Second.');
    for (let times = 0; times < 2; times++) await page.keyboard.press('Control+z');
    expect(await valueIn(a)).toBe('1Dear all, First.');
    await page.keyboard.press('Control+End');
    await page.keyboard.press('Enter');
    await say('Third.');
    await page.keyboard.type('!');
    await heard();
    await a.evaluate((host) => host.stop());
    expect(await heard()).toEqual(['change a: 1Dear all, First.\nThird.!']);
  });

  test('the caret stays in sight as the text outgrows the box', async () => {
    const { page, a, area } = await form(`value="${'line&#10;'.repeat(10)}"`);
    await area.press('Control+End');
    await page.keyboard.type('\n\n\n\nend');
    const below = (box) => box.scrollHeight - box.scrollTop - box.clientHeight;
    await soon(() => a.locator('[part=transcript]').evaluate((box) => box.scrollTop)).toBeGreaterThan(50);
    await soon(() => a.locator('[part=transcript]').evaluate(below)).toBeLessThan(15);
    expect(await area.evaluate((control) => control.scrollHeight - control.clientHeight)).toBeLessThan(2);
  });

  test('clearing can be undone', async () => {
    const { page, a, area } = await form('value="Keep&#10;this."');
    await button(a, 'Clear text').click();
    expect(await valueIn(a)).toBe('');
    await button(a, 'Undo').click();
    expect(await valueIn(a)).toBe('Keep\nthis.');
    await button(a, 'Clear text').click();
    await area.focus();
    await page.keyboard.press('Control+z');
    expect(await valueIn(a)).toBe('Keep\nthis.');
  });

  test('speech that arrives during a composition waits for its end', async () => {
    const { page, a, area } = await form();
    const ime = await inputMethod(page);
    await record(a);
    await area.focus();
    await ime.compose('にほ');
    await say('晴れです。', { language: 'ja' });
    expect([await area.inputValue(), await a.locator('[part=draft]').textContent()]).toEqual(['にほ', '晴れです。']);
    await ime.compose('にほんは');
    await ime.commit('日本は');
    await soon(() => area.inputValue()).toBe('日本は晴れです。');
    expect(await formData()).toEqual({ notes: '日本は晴れです。' });
  });

  test('the marks lie under the text that they belong to, in every script and direction', async () => {
    const { page, a, area } = await form('', '', 'lang="ar" dir="rtl"');
    await page.setViewportSize({ width: 360, height: 900 });
    await set(a, { value: 'English first, and long enough to go on in a second line.\n' });
    await openFile(a);
    await say('مرحبا بكم في Sotto 2، هذه جملة طويلة تمتد إلى السطر~ التالي.', { language: 'ar' });
    await area.press('Enter');
    await say('วันนี้อากาศดีมากและเราจะไปเที่ยวทะเลกันทั้งครอบครัว น้ำใส~ มาก', { language: 'th' });
    await say('今日はとても良い天気なので、家族みんなで海へ 行きます~ 。', { language: 'ja' });
    await job('finish');
    await page.evaluate(() => {
      document.adoptedStyleSheets = [new CSSStyleSheet()];
      document.adoptedStyleSheets[0].replaceSync('::part(word) { font-weight: bold; padding: 0 4px }');
    });
    const selected = [];
    for (const word of await a.locator('[part~=unsure-word]').all()) {
      const { x, y, width, height } = await word.boundingBox();
      await page.mouse.click(x + 1, y + height / 2);
      await page.keyboard.down('Shift');
      await page.mouse.click(x + width - 1, y + height / 2);
      await page.keyboard.up('Shift');
      selected.push(
        await area.evaluate(({ value, selectionStart, selectionEnd }) => value.slice(selectionStart, selectionEnd)),
      );
    }
    expect(selected).toEqual(['السطر', 'น้ำใส', '行きます']);
    await page.setViewportSize({ width: 1280, height: 720 });
  });

  test('grey text does not reorder the words before it, where those run against their paragraph', async () => {
    const { a } = await form('value="שלום"');
    const mark = () => a.locator('[part~=unsure-word]').boundingBox();
    await openFile(a);
    await say('Sotto~');
    const before = await mark();
    await job('grey', 'is next');
    expect([await a.locator('[part=draft]').innerText(), await mark()]).toEqual(['is next', before]);
  });
});

describe('the form', () => {
  test('is validated, reset and disabled as with a textarea', async () => {
    const { page, a, area } = await form('required');
    const validation = () => a.evaluate((host) => [host.willValidate, host.checkValidity(), host.validationMessage]);
    expect(await validation()).toEqual([true, false, 'Record or type something, or open a file.']);
    await button(page, 'Send').click();
    expect([await sent(), await area.evaluate((element) => element.matches(':focus'))]).toEqual([[], true]);
    await set(a, { value: MARKUP });
    expect([await validation(), await a.locator('[part=segment]').textContent()]).toEqual([[true, true, ''], MARKUP]);
    await a.evaluate((host) => host.setCustomValidity('Too short.'));
    expect(await validation()).toEqual([true, false, 'Too short.']);
    await page.locator('fieldset').evaluate((fieldset) => (fieldset.disabled = true));
    expect([await validation(), await area.isDisabled(), await formData()]).toEqual([[false, true, ''], true, {}]);
    await page.locator('fieldset').evaluate((fieldset) => (fieldset.disabled = false));
    await a.evaluate((host) => {
      host.setCustomValidity('');
      host.setAttribute('value', 'From the server');
      host.form.reset();
      host.focus();
    });
    expect([await validation(), await formData()]).toEqual([[true, true, ''], { notes: 'From the server' }]);
    expect(await button(a, 'Record').evaluate((element) => element.matches(':focus'))).toBe(true);
    expect(await page.getByRole('textbox', { name: 'Notes' }).count()).toBe(1);
    expect(await violations(page)).toEqual([]);
  });

  test('waits for a file, and for every element, and is sent once', async () => {
    const { page, a, b } = await form('', '<sotto-transcriber id="b" name="more"></sotto-transcriber>');
    await openFile(a);
    await record(b);
    await say('Spoken.');
    for (let times = 0; times < 2; times++) await button(page, 'Send').click();
    await reaches(b, 'idle');
    expect([await sent(), await a.getByRole('status').textContent()]).toEqual([
      [],
      'The form will be sent when the text is ready.',
    ]);
    await page.evaluate(() => {
      window.model.jobs[0].say('From the file.');
      window.model.jobs[0].finish();
    });
    await soon(sent).toEqual([{ notes: 'From the file.', more: 'Spoken.', action: 'send' }]);
  });

  test('is not sent if the file that it waits for fails or is cancelled', async () => {
    const { page, a } = await form();
    for (const end of [() => job('fail', 'audio-unreadable', 'No.'), () => button(a, 'Cancel').click()]) {
      await openFile(a);
      await button(page, 'Send').click();
      await end();
      await reaches(a, 'idle');
      await page.waitForTimeout(50);
    }
    expect(await sent()).toEqual([]);
  });

  test('with `required`, waits for a recording that has no text yet, and is refused if none comes', async () => {
    const { page, a, area } = await form('required');
    await record(a);
    await button(page, 'Send').click();
    await soon(() => area.evaluate((element) => element.matches(':focus'))).toBe(true);
    await site.model({ finishesSlowly: true });
    await record(a);
    await button(page, 'Send').click();
    await reaches(a, 'transcribing');
    await say('Just in time.');
    await job('finish');
    await soon(sent).toEqual([{ notes: 'Just in time.', action: 'send' }]);
  });
});

describe('`persist`', () => {
  const stored = (key) => site.page.evaluate((key) => JSON.parse(localStorage.getItem(`sotto-text:${key}`)), key);

  test('keeps what was typed and the grey text, and never a value that nobody touched', async () => {
    const { page, a, area } = await form('persist="k" value="Old from the server"');
    expect([await valueIn(a), await stored('k')]).toEqual(['Old from the server', null]);
    await set(a, { value: 'Old from a script' });
    await form('persist="k" value="New"');
    expect(await valueIn(a)).toBe('New');
    await area.fill('Typed\n\nhere.');
    await record(a);
    await job('grey', 'And spo');
    await form('persist="k" value="Newer"');
    expect(await valueIn(a)).toBe('Typed\n\nhere. And spo');
    await area.fill('');
    await page.reload();
    expect(await valueIn(a)).toBe('');
    await set(a, { value: '' });
    await page.reload();
    expect([await valueIn(a), await stored('k')]).toEqual(['Newer', null]);
  });

  test('keeps the user’s text when a script has added to it, and not when a script has replaced it', async () => {
    const { page, a, area } = await form('persist="k" value="Dear all,"');
    await area.fill('Dear all, a long letter.');
    await a.evaluate((host) => (host.value += '\nJo'));
    await page.reload();
    expect(await valueIn(a)).toBe('Dear all, a long letter.\nJo');
    await set(a, { value: 'Dear all, a long letter. And another.', persist: 'next' });
    expect(await stored('next')).toMatchObject({ edited: false });
    await area.fill('Mine.');
    await set(a, { value: 'From the server.' });
    await page.reload();
    await set(a, { persist: 'next' });
    expect(await valueIn(a)).toBe('Dear all,');
  });

  test('opens the record of the first releases, and leaves one of a newer version alone', async () => {
    const { page, a, area } = await form('persist="k" value="Server"');
    const reloadWith = async (record) => {
      await page.evaluate((text) => localStorage.setItem('sotto-text:k', text), JSON.stringify(record));
      await page.reload();
    };
    await reloadWith({ texts: ['First line.', 'Second.', '今日は。', '晴れ。'], version: 1 });
    expect(await valueIn(a)).toBe('First line. Second. 今日は。晴れ。');
    await reloadWith({ text: 'Unknown', version: 2 });
    await area.fill('Typed');
    expect(await a.locator('[part=warning]').innerText()).toMatch(/cannot save your text/);
    expect(await stored('k')).toEqual({ text: 'Unknown', version: 2 });
  });

  test('gives each key its own text, whether the page sets `value` before or after the key', async () => {
    const { page, a, area } = await form('persist="one"');
    await area.fill('For one.');
    await record(a);
    await job('grey', 'Still for one');
    await set(a, { persist: 'two' });
    expect([await valueIn(a), await stored('two'), await microphoneIsOn(page)]).toEqual(['', null, false]);
    await area.fill('For two.');
    await set(a, { value: 'Three, from the server', persist: 'three' });
    expect(await valueIn(a)).toBe('Three, from the server');
    await set(a, { persist: 'two', value: 'Two, from the server' });
    expect(await valueIn(a)).toBe('For two.');
    await set(a, { persist: 'one' });
    expect(await valueIn(a)).toBe('For one. Still for one');
  });

  test('shows the same text in two tabs, once', async () => {
    const { page, a } = await form('persist="k"');
    const tab = await site.context.newPage();
    await tab.goto(page.url());
    await record(a);
    await say('One.');
    await job('grey', 'Tw');
    await soon(() => valueIn(tab.locator('#a'))).toBe('One.');
    await tab.locator('#a textarea').press('Control+End');
    await tab.keyboard.type(' Typed.');
    await soon(() => valueIn(a)).toBe('One. Typed.');
    await say('Two.');
    await soon(() => valueIn(tab.locator('#a'))).toBe('One. Typed. Two.');
    expect(await valueIn(a)).toBe('One. Typed. Two.');
    await set(a, { value: '' });
    await soon(() => valueIn(tab.locator('#a'))).toBe('');
    await tab.close();
  });
});

describe('the microphone and the model', () => {
  test('sound is kept while the model loads, even if Stop comes first', async () => {
    const { page, a } = await form();
    await site.model({ loadsSlowly: true });
    await button(a, 'Record').click();
    await soon(() => a.getByRole('timer').textContent()).toBe('0:01');
    expect(await a.locator('[part=status] .row').innerText()).toMatch(/^Listening… Loading the model: 22 MB of 88 MB/);
    await button(a, 'Stop').click();
    await soon(() => microphoneIsOn(page)).toBe(false);
    await page.evaluate(() => window.model.finishLoading());
    await reaches(a, 'idle');
    await soon(() => page.evaluate(() => window.model.job.seconds)).toBeGreaterThan(0.8);
  });

  test('a second recording stops the first', async () => {
    const { page, a, b } = await form('', '<sotto-dictate id="b" for="c"></sotto-dictate><input id="c">');
    await record(a);
    await record(b);
    await reaches(a, 'idle');
    await soon(() => page.evaluate(() => window.streams.map(({ active }) => active))).toEqual([false, true]);
  });

  test('closing a dialog stops a recording and keeps its text, and a reset discards it', async () => {
    const page = await site.open('<dialog open><form><sotto-transcriber></sotto-transcriber></form></dialog>');
    const a = page.locator('sotto-transcriber');
    await record(a);
    await job('grey', 'Never mind');
    await page.evaluate(() => document.forms[0].reset());
    await reaches(a, 'idle');
    expect([await microphoneIsOn(page), await valueIn(a)]).toEqual([false, '']);
    await site.model({ finishesSlowly: true });
    await record(a);
    await page.locator('dialog').evaluate((dialog) => dialog.close());
    await soon(() => microphoneIsOn(page)).toBe(false);
    await say('Last words.');
    expect(await valueIn(a)).toBe('Last words.');
  });

  test('an element that the page keeps hidden records on', async () => {
    const { page, a } = await form('hidden');
    await a.evaluate((host) => host.start());
    await page.waitForTimeout(500);
    await say('Unseen.');
    expect(await a.evaluate(({ state, value }) => [state, value])).toEqual(['recording', 'Unseen.']);
  });

  test('Cancel stops the download, once no element waits for it', async () => {
    const { page, a, b } = await form('', '<sotto-transcriber id="b"></sotto-transcriber>');
    const stopped = () => page.evaluate(() => window.model.loads.map(({ signal }) => signal.aborted));
    await site.model({ loadsSlowly: true });
    await button(a, 'Record').click();
    await button(a, 'Stop').waitFor();
    await b.locator('input[type=file]').setInputFiles(FILE);
    await button(b, 'Cancel').click();
    expect(await stopped()).toEqual([false]);
    await button(a, 'Cancel').click();
    await reaches(a, 'idle');
    expect([await stopped(), await microphoneIsOn(page)]).toEqual([[true], false]);
  });

  test('visitors are told what they can do, and events have the detail', async () => {
    const { page, a } = await form();
    await a.evaluate((host) => {
      window.details = [];
      for (const type of ['sotto-error', 'sotto-warning'])
        host.addEventListener(type, ({ detail }) => window.details.push(detail.message));
    });
    await site.model({ loadsSlowly: true });
    const refusal = a.evaluate((host) => host.start().catch(({ code }) => code));
    await button(a, 'Stop').waitFor();
    await page.evaluate(() => window.model.failLoading('pack-missing', 'Run sotto pull.'));
    expect([await refusal, await microphoneIsOn(page)]).toEqual(['pack-missing', false]);
    expect(await a.getByRole('alert').locator('p').allInnerTexts()).toEqual([
      'Speech recognition is not available on this page at the moment. You can type instead.',
      'What you said was not written down.',
    ]);
    await site.model({ loadsSlowly: false });
    await record(a);
    await job('warn', 'prompt-shortened', 'The prompt is too long.');
    await page.evaluate(() => window.streams.at(-1).getTracks()[0].dispatchEvent(new Event('ended')));
    await reaches(a, 'idle');
    expect(await a.getByRole('alert').innerText()).toBe('The microphone was disconnected. The text so far is kept.');
    expect(await page.evaluate(() => window.details)).toEqual([
      'Run sotto pull.',
      'The prompt is too long.',
      expect.stringMatching(/unplugged/),
    ]);
  });

  test('a model on a hub keeps its address, and is shared only with the same hub', async () => {
    const model = 'model="hf://Owner/name@refs/pr/1" preload';
    const page = await site.open(`<sotto-transcriber ${model} language=" en  de"></sotto-transcriber>
      <sotto-dictate ${model}></sotto-dictate><sotto-dictate ${model} hub="/mirror"></sotto-dictate>`);
    await record(page.locator('sotto-transcriber'));
    expect(await page.evaluate(() => window.model.loads.map(({ model, hub }) => [model, hub]))).toEqual([
      ['hf://Owner/name@refs/pr/1', undefined],
      ['hf://Owner/name@refs/pr/1', `${site.server.origin}/mirror`],
    ]);
    expect(await page.evaluate(() => window.model.job.options.language)).toEqual(['en', 'de']);
  });
});

test('every released part is there, and takes the page’s styles', async () => {
  const { page, a } = await form('speakers');
  const parts = `frame toolbar button record-button file-button meter transcript placeholder segment speaker draft word
    unsure-word matched-word status error warning phrases`.split(/\s+/);
  await page.evaluate((parts) => {
    document.adoptedStyleSheets = [new CSSStyleSheet()];
    document.adoptedStyleSheets[0].replaceSync(parts.map((part) => `::part(${part}) { --${part}: styled }`).join(''));
  }, parts);
  await openFile(a);
  for (const text of ['Hello Nguyen*', 'Good~ morning.']) await say(text);
  await job('finish', [1, 2]);
  await a.evaluate((host) => void host.transcribe(new Blob()).catch(() => {}));
  await a.evaluate((host) => void host.start());
  await job('warn', 'audio-damaged', 'Damaged.');
  await job('fail', 'audio-unreadable', 'Unreadable.');
  await a.locator('[part=meter]').waitFor();
  await job('grey', 'and so');
  for (const part of parts) {
    const style = a.locator(`[part~=${part}]`).first();
    expect(await style.evaluate((element, part) => getComputedStyle(element).getPropertyValue(`--${part}`), part)).toBe(
      'styled',
    );
  }
  expect(await a.locator('[part=speaker]').allInnerTexts()).toEqual(['Speaker 1', 'Speaker 2']);
  expect([await valueIn(a), await formData()]).toEqual([
    'Hello Nguyen Good morning.',
    { notes: 'Hello Nguyen Good morning. and so' },
  ]);
  expect(await violations(page)).toEqual([]);
  await stop(a);
});

test('the user’s edits of the page’s phrases are announced, and reach a running recording', async () => {
  const { page, a } = await form();
  await a.evaluate((host) => {
    host.phrases = ['Nguyen', 'Sotto'];
    window.announced = [];
    host.addEventListener('sotto-phrases', ({ detail }) => window.announced.push(detail));
  });
  await record(a);
  await a.locator('summary').click();
  for (const phrase of ['Sotto', 'Nguyen']) await button(a, `Remove ${phrase}`).click();
  await button(a, 'Undo').click();
  const one = [{ phrase: 'Nguyen' }];
  await soon(() => page.evaluate(() => [window.announced, window.model.job.options.phrases])).toEqual([
    [one, [], one],
    one,
  ]);
  expect(await a.evaluate((host) => host.phrases)).toEqual(one);
});

test('labels follow the nearest `lang`, are fetched only then, and give way to the page’s own', async () => {
  const { page, a, b } = await form(
    'required',
    '<p lang="ja"><sotto-dictate id="b"></sotto-dictate></p>',
    'lang="de-AT"',
  );
  const fetched = () =>
    site.server.requests.map(({ path }) => path).filter((path) => /^\/(\w\w|zh-hant)\.js$/.test(path));
  await button(a, 'Aufnehmen').waitFor();
  await button(b, '音声入力').waitFor();
  expect(fetched().sort()).toEqual(['/de.js', '/ja.js']);
  expect(await a.evaluate((host) => host.validationMessage)).toMatch(/^Sprechen oder tippen/);
  await a.locator('summary').click();
  await a.getByText('Noch keine Begriffe').waitFor();
  await openFile(a);
  await job('fail', 'network', 'Offline.');
  await set(a, { labels: { record: 'Los' } });
  await page.evaluate(() => (document.documentElement.lang = 'fr'));
  await button(a, 'Ouvrir un fichier').waitFor();
  expect(await a.locator('[part~=record-button]').innerText()).toBe('Los');
  expect(await a.locator('[part=error]').innerText()).toMatch(/^talk\.wav: La reconnaissance vocale/);
});

test('a long text is followed as it grows, and has elements only for the words near sight', async () => {
  const { page, a } = await form();
  await openFile(a);
  await page.evaluate(() => {
    for (let index = 0; index < 400; index++)
      window.model.job.say(`This is sentence n${index}~ of a very long recording.`);
  });
  const unsure = () => a.locator('[part~=unsure-word]').allTextContents();
  await soon(unsure).toContain('n399');
  expect(await unsure()).not.toContain('n0');
  await a.locator('[part=transcript]').evaluate((box) => box.scrollTo(0, 0));
  await soon(unsure).toContain('n0');
  await say('The end.');
  expect(await a.locator('.lines').textContent()).toBe(await valueIn(a));
  expect(await unsure()).not.toContain('n399');
});
