// <sotto-dictate>, with a stand-in for the model.
import { expect, test } from 'vitest';
import { elementSite, inputMethod, listenFor, soon } from '../support/element-site.ts';
import { button, microphoneIsOn, violations } from '../support/ui.ts';

const site = elementSite();
const { say, job, record, stop, reaches, sent } = site;

async function form(field, attributes = '') {
  const page = await site.open(`<form>${field}<sotto-dictate for="f" ${attributes}></sotto-dictate>
    <input id="other" aria-label="Other"><button>Send</button></form>`);
  return { page, field: page.locator('#f'), dictate: page.locator('sotto-dictate') };
}

const select = (field, from, to = from) =>
  field.evaluate(
    (control, range) => {
      control.focus();
      control.setSelectionRange(...range);
    },
    [from, to],
  );
const hasFocus = (element) => element.evaluate((node) => node.matches(':focus'));

test('it writes at the caret and over a selection, keeps the focus in the field, and can be undone', async () => {
  const { page, field, dictate } = await form('<textarea id="f" aria-label="Notes">I think and so on. Old</textarea>');
  const heard = await listenFor(page, 'input');
  await select(field, 7);
  await record(dictate);
  await job('grey', 'The wea');
  expect(await dictate.locator('[part=draft]').innerText()).toBe('The wea');
  expect(await violations(page)).toEqual([]);
  await say('The weather is nice.');
  expect(await heard()).toEqual(['input f: I think the weather is nice and so on. Old']);
  await select(field, 39, 42);
  await say('new words.');
  await stop(dictate);
  expect([await field.inputValue(), await hasFocus(field)]).toEqual([
    'I think the weather is nice and so on. New words.',
    true,
  ]);
  for (const before of ['I think the weather is nice and so on. Old', 'I think and so on. Old']) {
    await page.keyboard.press('Control+z');
    expect(await field.inputValue()).toBe(before);
  }
});

test('a field that was never visited is added to, and the focus stays where the user put it', async () => {
  const { page, field, dictate } = await form('<textarea id="f">Dear Anna,</textarea>', 'spoken-punctuation');
  await button(dictate, 'Dictate').press('Space');
  await reaches(dictate, 'recording');
  expect(await page.evaluate(() => window.model.job.options.phrases)).toContainEqual({ phrase: 'exclamation mark' });
  await say('New paragraph. Thanks for the call, exclamation mark.');
  expect(await hasFocus(button(dictate, 'Stop'))).toBe(true);
  await field.press('Control+z');
  expect(await field.inputValue()).toBe('Dear Anna,');
  await page.keyboard.press('Control+Shift+z');
  await page.locator('#other').focus();
  const heard = await listenFor(page, 'input', 'change', 'focusout');
  await say('Bye.');
  const value = 'Dear Anna,\n\nThanks for the call! Bye.';
  expect(await heard()).toEqual([`input f: ${value}`, `change f: ${value}`]);
});

test('React’s controlled fields take the text, with or without the focus', async () => {
  const page = await site.open('<div id="root"></div>');
  await page.evaluate(`import('/react.js').then(({ createElement: h, createRoot, useState }) => {
    function Form() {
      const [text, setText] = useState('');
      const onChange = (event) => setText(event.target.value);
      return [h('textarea', { id: 'f', value: text, onChange }), h('sotto-dictate', { for: 'f' }), h('input'),
        h('sotto-transcriber', { value: text, onInput: onChange }), h('output', {}, text)];
    }
    createRoot(document.querySelector('#root')).render(h(Form));
  })`);
  await record(page.locator('sotto-dictate'));
  await say('One.');
  await page.locator('#root > input').focus();
  await say('Two.');
  await soon(() => page.locator('output').textContent()).toBe('One. Two.');
  await page.locator('sotto-transcriber textarea').press('Control+Home');
  await page.keyboard.type('So: ');
  expect(await page.locator('#f').inputValue()).toBe('So: One. Two.');
});

test('an editable element is written into at its caret, or at its end, across its markup', async () => {
  const { page, field, dictate } = await form(
    '<div id="f" contenteditable>\n  <h2>Title</h2>\n  <p>We said <b>that</b></p>\n</div>',
    'spoken-punctuation',
  );
  const lines = async () => (await field.innerText()).replaceAll('\u00a0', ' ').split(/\n+/);
  await record(dictate);
  await say('It works.');
  await say('Question mark.');
  await say('New line. and more');
  expect(await lines()).toEqual(['Title', 'We said that it works?', 'And more']);
  await field.locator('h2').click();
  await page.keyboard.press('Home');
  await page.locator('#other').click();
  await say('a new');
  expect([await lines(), await hasFocus(page.locator('#other'))]).toEqual([
    ['A new Title', 'We said that it works?', 'And more'],
    true,
  ]);
  await field.press('Control+z');
  expect((await lines())[0]).toBe('Title');

  await field.evaluate((editor) => {
    editor.onbeforeinput = (event) => {
      event.preventDefault();
      editor.textContent = `The editor took "${event.data.trim()}"`;
    };
  });
  await say('Mine');
  expect(await lines()).toEqual(['The editor took "Mine"']);
});

test('speech that arrives during a composition waits for its end', async () => {
  const { page, field, dictate } = await form('<input id="f">');
  const ime = await inputMethod(page);
  await field.focus();
  await record(dictate);
  await ime.compose('にほ');
  await say('晴れです。', { language: 'ja' });
  await ime.compose('にほんは');
  expect(await field.inputValue()).toBe('にほんは');
  await ime.commit('日本は');
  await soon(() => field.inputValue()).toBe('日本は晴れです。');
});

test('Send waits for the last words, also for a required field that is still empty, and a reset cancels', async () => {
  const { page, field, dictate } = await form('<textarea id="f" name="notes" required></textarea>');
  await site.model({ finishesSlowly: true });
  await record(dictate);
  expect(await field.evaluate((control) => control.form.checkValidity())).toBe(false);
  for (const [index, text] of ['One.', 'Two.'].entries()) {
    if (index) await record(dictate);
    await reaches(dictate, 'recording');
    await button(page, 'Send').click();
    await reaches(dictate, 'transcribing');
    await say(text);
    await job('finish');
    await soon(sent).toHaveLength(index + 1);
  }
  expect(await sent()).toEqual([{ notes: 'One.' }, { notes: 'One. Two.' }]);
  await record(dictate);
  await field.evaluate((control) => control.form.reset());
  await reaches(dictate, 'idle');
  expect(await microphoneIsOn(page)).toBe(false);
});

test('words that the field cannot take are shown, and end the recording', async () => {
  const { field, dictate } = await form('<input id="f" maxlength="12">');
  await record(dictate);
  await say('Far too many words.');
  await reaches(dictate, 'idle');
  expect(await field.inputValue()).toBe('Far too many');
  expect(await dictate.getByRole('alert').innerText()).toBe('The field could not take these words: words.');
  await record(dictate);
  await field.evaluate((control) => control.remove());
  await say('Too late.');
  expect(await dictate.getByRole('alert').innerText()).toMatch(/Too late\.$/);
});

test('it follows its field’s state, finds one in a component, and names a wrong `for`', async () => {
  const { page, field, dictate } = await form('<input id="f" type="email" readonly><span id="wrapper"></span>');
  expect(await button(dictate, 'Dictate').isDisabled()).toBe(true);
  await field.evaluate((control) => (control.readOnly = false));
  await record(dictate);
  await say('Anna @example.com.');
  expect(await field.inputValue()).toBe('anna@example.com');
  await field.evaluate((control) => (control.disabled = true));
  await reaches(dictate, 'idle');

  await dictate.evaluate((host) => (host.htmlFor = 'absent'));
  expect(await dictate.evaluate((host) => host.start().catch(({ message }) => message))).toMatch(/for="absent"/);
  expect(await dictate.getByRole('alert').innerText()).toMatch(/not available on this page/);
  await dictate.evaluate((host) => {
    host.field = document.querySelector('#wrapper');
    host.field.attachShadow({ mode: 'open' }).innerHTML = '<textarea></textarea>';
  });
  await record(dictate);
  await say('Inside.');
  expect(await page.locator('#wrapper textarea').inputValue()).toBe('Inside.');
});
