import { test as base, expect } from 'vitest';
import { serveStatic } from '../../scripts/static-server.ts';
import { button, download, launchWithSpeech, watchedContext } from './ui.ts';

/** The whole sentence. The microphone loops from the moment it opens, so a recording may begin with only its last word. */
export const SENTENCE = /weather is very nice today/i;

/** A browser profile of its own, with the app at `url`. Its `page` is a tab that has not gone there yet. */
async function openProfile(browser, url, options) {
  const { context, faults, requests } = await watchedContext(browser, options);
  context.on('dialog', (dialog) =>
    dialog.type() === 'beforeunload' ? dialog.accept() : faults.push(dialog.message()),
  );
  return { context, faults, requests, url, page: await context.newPage() };
}

/** The fixture `chromium`: one browser for a file's tests. */
export const chromiumWith = (options) => [
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  async ({}, use) => {
    const launched = await launchWithSpeech(options);
    await use(launched);
    await launched.browser.close();
  },
  { scope: 'file' },
];

/** Tests of the built app. Each gets a new host and a new profile, and fails on an uncaught error. */
export const test = base.extend({
  chromium: chromiumWith(),
  speech: ({ chromium }, use) => use(chromium.speech),
  // It sets no headers, and has the app under a sub-path.
  // biome-ignore lint/correctness/noEmptyPattern: as above
  host: async ({}, use) => {
    const pages = {
      '/sub/models/index.json': JSON.stringify({ version: 1, packs: [{ name: 'tiny', folder: 'tiny' }] }),
      '/blank.html': '<!doctype html><title>Blank</title>',
    };
    const mounts = { '/sub/': 'dist/app', '/sub/models/': 'public/models' };
    const server = await serveStatic({ mounts, pages });
    await use({ ...server, pages, mounts, fetched: (name) => server.requests.filter(({ path }) => name.test(path)) });
    await server.close();
  },
  newProfile: async ({ chromium, host }, use) => {
    const profiles = [];
    await use(async (options = { serviceWorkers: 'block' }) => {
      profiles.push(await openProfile(chromium.browser, `${host.origin}/sub/`, options));
      return profiles.at(-1);
    });
    await Promise.all(profiles.map(({ context }) => context.close()));
    expect(profiles.flatMap(({ faults }) => faults)).toEqual([]);
  },
  /** A profile without the service worker, which most tests do not need. */
  app: async ({ newProfile }, use) => use(await newProfile()),
  /** A profile after its first visit: the service worker is in charge, and the model is loaded. */
  installed: async ({ newProfile }, use) => {
    const profile = await newProfile({});
    await profile.page.goto(profile.url);
    await modelReady(profile.page);
    await use(profile);
  },
});

export const modelReady = (page) => button(page, /tiny, on the processor/).waitFor();
export const openFiles = (page, files) => page.locator('#files').setInputFiles(files);
export const lines = (page) => page.locator('.segment:not(.draft) .text').allInnerTexts();
export const text = async (page) => (await lines(page)).join(' ');

export const word = (page, text) => page.locator('[part~=word]', { hasText: text }).first();
export const editor = (page) => page.getByRole('textbox', { name: 'Text', exact: true });
export const titles = (page) => page.locator('.entry .name').allInnerTexts();

/** Downloads the open transcript through an item of its Export menu, or of another. */
export async function exported(page, item, menu = 'Export') {
  await button(page, menu).click();
  return download(page, button(page, new RegExp(`^${item}`)));
}

export const segmentsIn = async (page) => JSON.parse((await exported(page, 'Words and times')).buffer).segments;

/** Lets a page set `window.full` to the names of the stores that are to refuse writes. */
export function allowFillingStorage(context, stores) {
  return context.addInitScript((stores) => {
    window.full = sessionStorage.filled ? [] : stores;
    sessionStorage.filled = true;
    const { put } = IDBObjectStore.prototype;
    IDBObjectStore.prototype.put = function (...values) {
      if (window.full.includes(this.name)) throw new DOMException('Full', 'QuotaExceededError');
      return put.apply(this, values);
    };
  }, stores);
}

/** Segments of a word every third of a second, one starting every `pitch` seconds. Words with a `?` before are unsure. */
export function segmentsOf(texts, pitch = 6) {
  return texts.map((marked, index) => {
    const time = (word) => Math.round(1000 * (index * pitch + word / 3)) / 1000;
    const words = marked.split(' ').map((word, at) => ({
      start: time(at),
      end: time(at + 1),
      text: word.replace(/^\?/, ''),
      confidence: word.startsWith('?') ? 0.2 : 1,
    }));
    const text = words.map((word) => word.text).join(' ');
    return { start: time(0), end: time(words.length), text, confidence: 1, words };
  });
}

/** As `segmentsOf`, for texts that open with their speaker's number: `1 Hello.` */
export const dialogueOf = (texts, pitch) =>
  segmentsOf(
    texts.map((text) => text.slice(2)),
    pitch,
  ).map((segment, at) => ({ ...segment, speaker: Number(texts[at][0]) }));

/** The lines on the screen, each after its speaker's name. */
export const script = (page) =>
  page.locator('[part=speaker], .segment:not(.draft) .text').evaluateAll((parts) => {
    let name = '';
    return parts.flatMap((part) => {
      if (part.matches('.text')) return `${name}: ${part.textContent}`;
      name = part.textContent.trim();
      return [];
    });
  });

/** Opens a line's editor, with the caret at a place in it. */
export async function editAt(page, line, caret) {
  await page.locator(`[data-index="${line}"] .edit`).click();
  await editor(page).evaluate((field, at) => field.setSelectionRange(at, at), caret);
}

/** Answers the file chooser that a control opens. */
export async function choose(page, control, files) {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), control.click()]);
  await chooser.setFiles(files);
}

/** Pastes a list into the open phrase editor. */
export const pastePhrases = (page, list) =>
  page.getByLabel('New phrases').evaluate((field, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData('text', text);
    field.dispatchEvent(new ClipboardEvent('paste', { clipboardData }));
  }, list);

/** The rows of the open phrase editor, as `phrase/sounds like/boost`. */
export const phraseRows = (page) =>
  page
    .locator('[role=rowgroup] [role=row]')
    .evaluateAll((rows) => rows.map((row) => [...row.querySelectorAll('input')].map(({ value }) => value).join('/')));

/** Stores transcripts as version 1 of the library did, and opens the first. The model stays unloaded. */
export async function seed({ page, url }, ...transcripts) {
  await page.goto(new URL('/blank.html', url).href);
  const plain = transcripts.map(({ sound, ...rest }) => ({
    ...rest,
    sound: sound && { name: sound.name, type: sound.mimeType, base64: sound.buffer.toString('base64') },
  }));
  await page.evaluate(async (json) => {
    localStorage.setItem('sotto-settings', '{"version":1,"loadAtStart":false}');
    const stores = ['entries', 'segments', 'audio', 'peaks'];
    const request = indexedDB.open('sotto-library', 1);
    request.onupgradeneeded = () => stores.map((store) => request.result.createObjectStore(store));
    await new Promise((done) => (request.onsuccess = done));
    const transaction = request.result.transaction(stores, 'readwrite');
    const stats = {
      backend: 'wasm',
      tokens: 1,
      decoderPasses: 1,
      ms: { encoder: 1, decoder: 1, phrases: 0, total: 2 },
    };
    for (const { id, segments, sound, orphan, ...fields } of JSON.parse(json)) {
      const duration = segments.at(-1)?.end ?? 0;
      const entry = { id, title: id, created: 0, duration, language: 'en', preview: '', warnings: [], stats };
      if (!orphan) transaction.objectStore('entries').put({ ...entry, ...fields }, id);
      for (const [index, segment] of segments.entries()) transaction.objectStore('segments').put(segment, [id, index]);
      const file = sound && new File([Uint8Array.fromBase64(sound.base64)], sound.name, { type: sound.type });
      if (file) transaction.objectStore('audio').put(file, [id, 0]);
    }
    await new Promise((done) => (transaction.oncomplete = done));
    request.result.close();
  }, JSON.stringify(plain));
  await page.goto(`${url}#/${transcripts[0].id}`);
  await button(page, 'Export').waitFor();
}
