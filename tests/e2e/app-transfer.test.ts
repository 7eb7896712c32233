import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { describe, expect } from 'vitest';
import {
  allowFillingStorage,
  choose,
  dialogueOf,
  editAt,
  editor,
  exported,
  lines,
  openFiles,
  pastePhrases,
  phraseRows,
  script,
  seed,
  segmentsIn,
  segmentsOf,
  test,
  titles,
  word,
} from '../support/app.ts';
import { HOSTILE_LINES } from '../support/hostile-text.ts';
import { button, download, eventually, MARKUP, violations } from '../support/ui.ts';

const INTERVIEW = { id: 'interview', title: 'Café interview', segments: segmentsOf(['Où est Nguyễn?', 'Ici.'], 2) };
INTERVIEW.segments[1].language = 'fr';
const NOTES = { id: 'notes', title: 'Notes', created: 1, segments: segmentsOf(['Buy milk.']) };
const archive = (bytes) => ({ name: 'backup.zip', mimeType: 'application/zip', buffer: Buffer.from(bytes) });

/** The paragraphs of a Word file, as the browser's XML parser reads them. */
function paragraphsIn(page, { buffer }) {
  return page.evaluate(
    (xml) =>
      [...new DOMParser().parseFromString(xml, 'text/xml').getElementsByTagName('w:p')].map((p) => p.textContent),
    strFromU8(unzipSync(buffer)['word/document.xml']),
  );
}

describe('exports', () => {
  test('a Word file has the title and paragraphs, with or without times, and any text as text', async ({ app }) => {
    const { page } = app;
    const texts = [...HOSTILE_LINES, '</w:t></w:r>', 'a\ufffeb'];
    await seed(app, { id: 'odd', title: MARKUP, segments: segmentsOf(texts, 60) });
    const shown = texts.map((text) => text.replace('\ufffe', ' '));
    expect(await paragraphsIn(page, await exported(page, 'Word document'))).toEqual([
      MARKUP,
      ...shown.map((text, at) => `${at}:00  ${text}`),
    ]);
    await button(page, 'Export').click();
    await page.getByLabel('Times in documents').uncheck();
    expect(await violations(page)).toEqual([]);
    expect(await paragraphsIn(page, await download(page, button(page, /^Word document/)))).toEqual([MARKUP, ...shown]);
  });

  test('each line is shown, corrected and exported in its own direction and language', async ({ app }) => {
    const { page, context } = app;
    const segments = segmentsOf(['iPhone הוא טלפון.', 'שלום means peace.', 'これは'], 1);
    for (const [at, language] of ['he', 'en', 'ja'].entries()) segments[at].language = language;
    await seed(app, { id: 'mixed', segments });
    const writingOf = (fields) => fields.map((field) => `${field.lang} ${getComputedStyle(field).direction}`);
    expect(await page.locator('[data-index] .text').evaluateAll(writingOf)).toEqual(['he rtl', 'en ltr', 'ja ltr']);
    await editAt(page, 0, 0);
    expect(await editor(page).evaluateAll(writingOf)).toEqual(['he rtl']);
    await page.keyboard.press('Escape');

    await editAt(page, 2, 3);
    const inputMethod = await context.newCDPSession(page);
    await inputMethod.send('Input.imeSetComposition', { text: 'ほん', selectionStart: 2, selectionEnd: 2 });
    await editor(page).dispatchEvent('keydown', { key: 'Escape', isComposing: true });
    await inputMethod.send('Input.insertText', { text: '本' });
    // As Safari sends the Enter that confirms a composition.
    await editor(page).dispatchEvent('keydown', { key: 'Enter', keyCode: 229 });
    await page.keyboard.insertText('です。');
    await page.keyboard.press('Enter');
    await eventually(async () => (await lines(page))[2]).toBe('これは本です。');

    const xml = strFromU8(unzipSync((await exported(page, 'Word document')).buffer)['word/document.xml']);
    const [, hebrew, others] = xml.split('</w:p>');
    expect([hebrew, others].map((paragraph) => paragraph.includes('<w:bidi/>'))).toEqual([true, false]);
    expect(hebrew).toMatch(/<w:rPr><w:lang w:val="en"\/><\/w:rPr><w:t[^>]*>iPhone<.*<w:rtl\/><w:lang w:bidi="he-IL"/);
    expect(others).toMatch(/w:eastAsia="ja-JP"\/><\/w:rPr><w:t[^>]*> これは本です。</);
  });

  test('Markdown has the title, a spreadsheet is marked as UTF-8, and several make one archive', async ({ app }) => {
    const { page } = app;
    const others = [
      { id: 'twin' },
      { id: 'newer', title: 'CON', earlier: 'old' },
      { id: 'old', title: '語'.repeat(200) },
    ];
    await seed(app, INTERVIEW, NOTES, ...others.map((fields, at) => ({ ...NOTES, ...fields, created: 4 - at })));
    expect((await exported(page, 'Markdown')).buffer.toString()).toBe(
      '# Café interview\n\n**0:00** Où est Nguyễn? Ici.\n',
    );
    expect((await exported(page, 'Spreadsheet')).buffer.toString()).toMatch(/^\ufeffstart\tend\ttext\n0\t1000\tOù/);
    await button(page, 'Export several').click();
    await page.getByLabel('Format').selectOption('txt');
    await page.getByRole('checkbox', { name: /Café/ }).uncheck();
    expect(await page.getByRole('checkbox', { name: /Earlier version/ }).count()).toBe(1);
    expect(await violations(page)).toEqual([]);
    const files = unzipSync((await download(page, button(page, 'Export 4 transcripts'))).buffer);
    expect(Object.entries(files).map(([name, bytes]) => [name, strFromU8(bytes)])).toEqual([
      ['Notes.txt', 'Buy milk.\n'],
      ['_CON.txt', 'Buy milk.\n'],
      [`${'語'.repeat(66)} (earlier version).txt`, 'Buy milk.\n'],
      ['Notes (2).txt', 'Buy milk.\n'],
    ]);
  });

  test('printing gives every page of the open transcript, and nothing else', async ({ app }) => {
    const { page } = app;
    const texts = Array.from({ length: 200 }, (_, index) => `Sentence ${index} holds ${MARKUP}.`);
    await seed(app, { id: 'long', title: 'Long talk', segments: segmentsOf(texts) }, NOTES);
    expect((await page.pdf()).toString('latin1').match(/\/Type \/Page\b/g).length).toBeGreaterThan(3);
    await page.emulateMedia({ media: 'print' });
    await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
    const printed = (await page.locator('body').innerText()).split(/\n+/);
    expect(printed.map((line) => line.replace(/^\d+:\d\d /, ''))).toEqual(['Long talk', ...texts]);
  });

  test('exported JSON opens again, and other JSON is refused by name', async ({ app }) => {
    const { page } = app;
    await seed(app, INTERVIEW);
    const file = await exported(page, 'Words and times');
    const broken = (name, change) => ({ ...file, name, buffer: Buffer.from(change(file.buffer.toString())) });
    await openFiles(page, [
      { ...file, name: 'Copy.json' },
      broken('cut.json', (json) => json.slice(0, -9)),
      broken('newer.json', (json) => json.replace('"version": 1', '"version": 2')),
      broken('odd.json', (json) => json.replace('"start": 0', '"start": 99')),
    ]);
    await eventually(() => page.getByRole('alert').allInnerTexts()).toEqual([
      expect.stringContaining('cut.json is damaged'),
      expect.stringContaining('newer.json is from a newer version'),
      expect.stringContaining('“segments.0” is missing or wrong'),
    ]);
    expect(await titles(page)).toEqual(['Copy', 'Café interview']);
    await eventually(() => page.locator('.text[lang=fr]').allInnerTexts()).toEqual(['Ici.']);
    expect(JSON.parse((await exported(page, 'Words and times')).buffer)).toEqual(JSON.parse(file.buffer));
  });
});

describe('a backup', () => {
  async function backUp(app, sound) {
    await seed(app, { ...INTERVIEW, sound }, NOTES);
    await button(app.page, /^Phrases/).click();
    await app.page.getByLabel('New phrases').fill('Nguyễn, Grafana');
    await app.page.keyboard.press('Enter');
    await app.page.getByText('Added 2 phrases').waitFor();
    await button(app.page, 'Close').click();
    return download(app.page, button(app.page, 'Back up'));
  }

  test('moves text, sound and phrases to a new profile, and never overwrites or doubles what is there', async ({
    app,
    newProfile,
    speech,
  }) => {
    const backup = await backUp(app, speech());
    const { page, url } = await newProfile();
    await page.goto(`${url}#/interview`);
    await choose(page, button(page, 'Restore'), backup);
    await page.getByText('Restored 2 transcripts and 2 phrases.').waitFor();
    await page.reload();
    expect(await segmentsIn(page)).toEqual(INTERVIEW.segments);
    const sound = await exported(page, 'Download sound', 'More');
    expect([sound.name, sound.buffer.equals(speech().buffer)]).toEqual(['speech.wav', true]);
    expect(await button(page, /^Phrases/).innerText()).toMatch(/2$/);

    await word(page, 'Ici').dblclick();
    await editor(page).fill('Là.');
    await editor(page).press('Enter');
    const inFolder = archive(zipSync({ 'Sotto backup': unzipSync(backup.buffer) }));
    for (const added of ['1 transcript and 0', '0 transcripts and 0']) {
      await openFiles(page, inFolder);
      await page.getByText(`Restored ${added}`).waitFor();
    }
    expect(await lines(page)).toContain('Là.');
    expect((await titles(page)).sort()).toEqual(['Café interview', 'Café interview (from the backup)', 'Notes']);
  });

  test('brings newer titles, names, speakers and phrase settings, and a sound that is missing', async ({
    app,
    newProfile,
    speech,
  }) => {
    const segments = dialogueOf(['1 Hello.', '2 Hi.']);
    const [named, titled, moved] = ['named', 'titled', 'moved'].map((id) => ({ id, segments }));
    const other = await newProfile();
    await seed(
      other,
      { ...named, speakerNames: ['Ada', 'Bob'], sound: speech() },
      { ...titled, title: 'Better title' },
      { ...moved, segments: dialogueOf(['2 Hello.', '1 Hi.']) },
    );
    await seed(app, named, titled, moved);
    for (const [{ page }, list] of [
      [other, 'Nguyễn,3,win\nSQL,4'],
      [app, 'Nguyễn,1\nSQL,2'],
    ]) {
      await button(page, /^Phrases/).click();
      await pastePhrases(page, list);
      await page.getByText('Added 2 phrases').waitFor();
      await button(page, 'Close').click();
    }
    const backup = await download(other.page, button(other.page, 'Back up'));

    const { page } = app;
    await openFiles(page, backup);
    expect(await page.getByText(/^Restored 2 transcripts/).innerText()).not.toContain('already');
    await openFiles(page, backup);
    await page.getByText(/^Restored 0 transcripts and 0 phrases. The library had 3 transcripts already.$/).waitFor();
    await page.reload();
    await page.locator('app-player').waitFor();
    expect(await script(page)).toEqual(['Ada: Hello.', 'Bob: Hi.']);
    expect((await titles(page)).sort()).toEqual([
      'Better title (from the backup)',
      'moved',
      'moved (from the backup)',
      'named',
      'titled',
    ]);
    await button(page, /^Phrases/).click();
    await eventually(() => phraseRows(page)).toEqual(['Nguyễn/win/3', 'SQL//2']);
    await page.getByLabel('Phrase list').selectOption({ label: 'My phrases (from the backup) (2, off)' });
    await eventually(() => phraseRows(page)).toEqual(['Nguyễn/win/3', 'SQL//4']);
  });

  test('that is damaged, newer or too large is refused with nothing changed', async ({ app, newProfile, speech }) => {
    const { buffer } = await backUp(app, speech());
    const files = unzipSync(buffer);
    const index = JSON.parse(strFromU8(files['backup.json']));
    const withFile = (name, text) => zipSync({ ...files, [name]: strToU8(text) });
    const flipped = Buffer.from(buffer);
    flipped[buffer.length >> 1] ^= 1;
    /** The backup, with another size stated for a file in the archive's directory. */
    const claiming = (name, bytes) => {
      const copy = Buffer.from(zipSync(files));
      copy.writeUInt32LE(bytes, copy.lastIndexOf(name) - 22);
      return copy;
    };
    const { page, context, url } = await newProfile();
    await allowFillingStorage(context, ['audio']);
    await page.goto(url);
    for (const [bytes, reason] of [
      [buffer.subarray(0, -40), /is not a backup, or is damaged/],
      [zipSync({ 'photo.jpg': strToU8('x') }), /is not a backup of Sotto/],
      [flipped, /The sound .* is damaged/],
      [withFile('backup.json', JSON.stringify({ ...index, version: 2 })), /newer version/],
      [
        withFile('transcripts/interview.json', '[{"text":1}]'),
        /The text of “Café interview” is not as Sotto writes it/,
      ],
      [withFile('phrases/first.json', '[{"phrase":"a","boost":99}]'), /The list “My phrases” is not/],
      [claiming('transcripts/notes.json', 200e6), /too large: it has 200 MB/],
      [claiming(index.sounds.at(-1).takes[0].path, 1000), /The sound .* is damaged/],
      [
        withFile('backup.json', JSON.stringify({ ...index, lists: [{ ...index.lists[0], path: 'gone' }] })),
        /lacks “gone”/,
      ],
      // This one fails at its second transcript, after the first is in.
      [buffer, /Storage is too full/],
    ]) {
      await openFiles(page, archive(bytes));
      await page.getByRole('alert').getByText(reason).waitFor();
      await button(page, 'Dismiss').dispatchEvent('click');
    }
    await page.evaluate(() => {
      navigator.storage.estimate = async () => ({ quota: 2e5, usage: 1e5 });
    });
    await openFiles(page, archive(buffer));
    await page.getByText(/The backup needs .* room for 0.1 MB/).waitFor();
    await page.reload();
    await page.getByText('Your transcripts will be kept here').waitFor();
    expect(await button(page, /^Phrases/).innerText()).toBe('Phrases');
  });
});
