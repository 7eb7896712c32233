import { readFileSync } from 'node:fs';
import { describe, expect } from 'vitest';
import {
  exported,
  modelReady,
  openFiles,
  pastePhrases,
  SENTENCE,
  seed,
  segmentsOf,
  test,
  text,
} from '../support/app.ts';
import {
  button,
  download,
  downloaded,
  eventually,
  MARKUP,
  microphoneIsOn,
  microphoneProcessing,
  violations,
} from '../support/ui.ts';

const FORECAST = { id: 'forecast', segments: segmentsOf(['The weather is very nice today.']) };
const RARE_PART = /\/(?!voices|zip|docx|workbook)[\w-]+\.lazy-/;

describe('a first visit', () => {
  test('gets threads from the service worker, is installable, and fetches no rare decoder and no binary of onnxruntime-web', async ({
    installed: { page, context },
    host,
  }) => {
    expect(await page.evaluate(() => crossOriginIsolated)).toBe(true);
    expect(host.fetched(/ort-wasm.*\.wasm$/)).toEqual([]);
    expect(host.fetched(RARE_PART)).toEqual([]);
    expect(await page.locator('main').innerText()).not.toMatch(/WebGPU|adapter/);
    const session = await context.newCDPSession(page);
    expect((await session.send('Page.getAppManifest')).errors).toEqual([]);
    const { installabilityErrors } = await session.send('Page.getInstallabilityErrors');
    expect(installabilityErrors.filter(({ errorId }) => errorId !== 'in-incognito')).toEqual([]);
    expect(await violations(page)).toEqual([]);
  });
});

describe('files', () => {
  test('are queued; one fails by name, one is cancelled, and one is transcribed', async ({
    app: { page, url },
    speech,
  }) => {
    await page.goto(url);
    const broken = { name: 'broken.wav', mimeType: 'audio/wav', buffer: Buffer.from('not sound') };
    await openFiles(page, [speech(`${MARKUP}.wav`), broken, speech('unwanted.wav')]);
    await button(page, 'Cancel unwanted.wav').dispatchEvent('click');
    await page.getByRole('alert').getByText('broken.wav: ').waitFor();
    expect(await page.getByText('not audio or video').count()).toBe(1);
    expect(await text(page)).toMatch(/^The weather is very nice today/i);
    expect(await page.locator('.entry .name').allInnerTexts()).toEqual([MARKUP]);
    expect(await violations(page)).toEqual([]);
  });

  test('a click on a word seeks to it, and playback moves the highlight', async ({ app, speech }) => {
    const { page } = app;
    await seed(app, { ...FORECAST, sound: speech() });
    await page.locator('[part~=word]', { hasText: 'weather' }).click();
    await eventually(() => page.locator('.spoken').allInnerTexts()).toEqual(['weather']);
    await button(page, 'Play').click();
    await page.locator('.spoken', { hasText: 'today' }).waitFor({ state: 'attached' });
    await eventually(() => page.locator('.played path').getAttribute('d')).toMatch(/v[1-3]\d/);
  });

  test('an edit is offered as a phrase, found, exported, and seen in another tab', async ({ app }) => {
    const { page, context } = app;
    await seed(app, FORECAST);
    const other = await context.newPage();
    await other.goto(page.url());
    await other.getByLabel('Title').fill('Forecast');
    await other.keyboard.press('Enter');
    await page.locator('[part~=word]', { hasText: 'weather' }).dblclick();
    await page.keyboard.type('Wetter');
    await page.keyboard.press('Enter');
    await button(page, 'Add to phrases').click();
    await page.getByText('Added “Wetter” to My phrases.').waitFor();
    await eventually(() => text(other)).toMatch(/^The Wetter is/);
    await other.close();

    await page.reload();
    expect(await page.getByLabel('Title').inputValue()).toBe('Forecast');
    await page.getByLabel('Find in the transcript').fill('TTER IS');
    await eventually(async () => (await page.locator('mark').allTextContents()).join('')).toBe('tter is');
    await button(page, 'Export').click();
    expect(await downloaded(page, button(page, /SubRip/))).toMatch(/-->.*\nThe Wetter is very nice/);
    await button(page, 'Copy').click();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toMatch(/^The Wetter is/);
    for (const [query, found] of [
      ['wetter', '1 transcript found'],
      ['snow', '0 transcripts found'],
      ['', ''],
    ]) {
      await page.getByLabel('Search all transcripts').fill(query);
      await eventually(() => page.locator('.note').textContent()).toBe(found);
    }
  });

  test('deleting asks first', async ({ app }) => {
    const { page } = app;
    await seed(app, FORECAST);
    for (const [answer, left] of [
      ['Cancel', 1],
      ['Delete', 0],
    ]) {
      await button(page, 'Delete transcript').click();
      await button(page.getByRole('alertdialog'), answer).click();
      await eventually(() => page.locator('.entry').count()).toBe(left);
    }
  });
});

describe('recordings', () => {
  test('a killed tab loses no final text', async ({ app: { page, context, url } }) => {
    await page.goto(url);
    await button(page, 'Record').click();
    await eventually(() => text(page)).toMatch(SENTENCE);
    const [before, address] = [await text(page), page.url()];
    const crashed = page.waitForEvent('crash');
    (await context.newCDPSession(page)).send('Page.crash').catch(() => {});
    await crashed;
    await page.close();
    const tab = await context.newPage();
    await tab.goto(address);
    await tab.getByText('This transcript is unfinished').waitFor();
    await eventually(() => text(tab)).toContain(before);
  });

  test('an update waits for a recording; an unplugged microphone ends it and keeps the text', async ({
    installed: { page },
    host,
  }) => {
    await button(page, 'Record').click();
    await button(page, 'Stop').waitFor();
    host.pages['/sub/service-worker.js'] = `${readFileSync('dist/app/service-worker.js', 'utf8')}\n// newer`;
    await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()));
    await button(page, 'Update').click();
    await page.getByText('The update can wait').waitFor();
    await eventually(() => text(page)).toMatch(SENTENCE);
    expect([await microphoneIsOn(page), await microphoneProcessing(page)]).toEqual([true, [true, true, true]]);

    await page.evaluate(() => {
      const [track] = window.streams.at(-1).getTracks();
      track.stop();
      track.dispatchEvent(new Event('ended'));
    });
    await page.locator('.caution', { hasText: /microphone/i }).waitFor();
    await eventually(() => page.locator('.played path').getAttribute('d')).toMatch(/v[1-3]\d/);
    const word = page.locator('[part~=word]').nth(1);
    await word.click();
    await eventually(() => word.getAttribute('class')).toBe('spoken');
    const [before, downloads] = [await text(page), host.fetched(/\.(bin|wasm)$/).length];
    await Promise.all([page.waitForEvent('load'), button(page, 'Update').click()]);
    await modelReady(page);
    expect(await text(page)).toBe(before);
    expect(host.fetched(/\.(bin|wasm)$/)).toHaveLength(downloads);
  });
});

describe('with the server stopped', () => {
  test('after one visit the app transcribes a shared file with speakers and phrases, exports and backs up', async ({
    newProfile,
    host,
    speech,
  }) => {
    const packs = [{ name: 'base', folder: 'base' }];
    host.pages['/sub/models/index.json'] = JSON.stringify({ version: 1, packs });
    const { page, url, requests } = await newProfile({});
    await page.goto(url);
    await button(page, /base, on the processor/).waitFor();
    const { adapters } = JSON.parse(readFileSync('public/models/base/manifest.json', 'utf8'));
    const needed = [
      'voices.lazy',
      'docx.lazy',
      'zip.lazy',
      ...['sketcher', 'denoiser'].map((name) => adapters[name].sha256),
    ];
    const stored = () =>
      page.evaluate(async () => {
        const lists = await Promise.all((await caches.keys()).map(async (name) => (await caches.open(name)).keys()));
        return lists
          .flat()
          .map(({ url }) => url)
          .join();
      });
    await eventually(() => stored().then((urls) => needed.filter((part) => !urls.includes(part)))).toEqual([]);
    await host.close();
    await page.goto(url);
    await button(page, /^Phrases/).click();
    await pastePhrases(page, 'weather\nNguyễn');
    await page.getByText('Added 2 phrases').waitFor();
    await page.evaluate(() => {
      document.body.innerHTML =
        '<form action="share" method="post" enctype="multipart/form-data"><input type="file" name="media"><button>Share</button></form>';
    });
    await page.locator('input').setInputFiles(speech('Voice memo.wav'));
    await button(page, 'Share').click();
    await page.getByText('Finished Voice memo.wav.').waitFor();
    expect(await text(page)).toMatch(/very nice today/i);
    expect((await exported(page, 'Word document')).name).toBe('Voice memo.docx');
    await openFiles(page, await download(page, button(page, 'Back up')));
    await page.getByText('The library had 1 transcript already').waitFor();
    expect(await page.locator('.caution, .notice.error').allInnerTexts()).toEqual([]);
    expect(requests.filter((request) => !request.replace(/^blob:/, '').startsWith(host.origin))).toEqual([]);
  });

  test('a decoder is fetched at its first use, and kept', async ({ installed: { page, context, url }, host }) => {
    const open = (name) => openFiles(page, `tests/fixtures/audio/${name}`);
    expect(host.fetched(RARE_PART)).toEqual([]);
    await open('sound.ac3');
    await page.getByText('Finished sound.ac3.').waitFor();
    await host.close();
    await page.goto(url);
    await open('eac3.mp4');
    await page.getByText('Finished eac3.mp4.').waitFor();
    expect(await text(page)).toMatch(/weather/i);
    await open('sound.wma');
    const problem = page.getByRole('alert');
    expect(await problem.innerText()).toBe(
      'Sotto could not download a part that it needs for this. Check your connection, and try again.',
    );
    await context.setOffline(true);
    await context.setOffline(false);
    await problem.waitFor({ state: 'detached' });
  });

  test('the app opens a file that the system launches it with', async ({ installed: { page, url }, host, speech }) => {
    await host.close();
    // Headless Chromium has no desktop to launch from, so the queue is a stand-in. The handle is real.
    await page.addInitScript(() => {
      Object.defineProperty(window, 'launchQueue', {
        value: { setConsumer: (consumer) => Object.assign(window, { consumer }) },
      });
    });
    await page.goto(url);
    await page.waitForFunction(() => window.consumer);
    await page.evaluate(async (base64) => {
      const handle = await (await navigator.storage.getDirectory()).getFileHandle('Launched.wav', { create: true });
      const writer = await handle.createWritable();
      await writer.write(Uint8Array.fromBase64(base64));
      await writer.close();
      window.consumer({ files: [handle] });
    }, speech('Launched.wav').buffer.toString('base64'));
    await page.getByText('Finished Launched.wav.').waitFor();
    expect(await text(page)).toMatch(/very nice today/i);
  });

  test('the panels are accessible on a phone, and the model can be removed', async ({ installed: { page }, host }) => {
    await host.close();
    await page.setViewportSize({ width: 360, height: 700 });
    expect(await violations(page)).toEqual([]);
    await button(page, /^Phrases/).click();
    expect(await violations(page)).toEqual([]);
    await page.keyboard.press('Escape');
    await button(page, 'Settings').click();
    await page.getByText(/MB on this device/).waitFor();
    expect(await violations(page)).toEqual([]);
    await button(page, 'Remove Whisper tiny').click();
    await button(page.getByRole('alertdialog'), 'Remove').click();
    await button(page, 'Remove Whisper tiny').waitFor({ state: 'detached' });
    await button(page.getByRole('dialog'), 'Load it now').click();
    await button(page.getByRole('dialog'), 'Try again').waitFor();
  });
});

describe('storage', () => {
  test('what a newer version saved is left untouched, and the app works without', async ({
    app: { page, url },
    host,
    speech,
  }) => {
    await page.goto(`${host.origin}/blank.html`);
    await page.evaluate(async () => {
      localStorage.setItem('sotto-settings', '{"version":2,"theme":"sepia"}');
      await new Promise((done) => (indexedDB.open('sotto-library', 3).onsuccess = done));
    });
    await page.goto(url);
    await page.getByText('A newer version of Sotto saved your transcripts').waitFor();
    await openFiles(page, speech());
    await eventually(() => text(page)).toMatch(/very nice today/i);
    await button(page, 'Settings').click();
    await page.getByLabel('Appearance').selectOption('dark');
    expect(await page.evaluate(() => localStorage.getItem('sotto-settings'))).toBe('{"version":2,"theme":"sepia"}');
    expect(await page.evaluate(() => indexedDB.databases())).toContainEqual({ name: 'sotto-library', version: 3 });
  });

  test.for([
    ['QuotaExceededError', 'Storage is full, so your transcripts'],
    ['SecurityError', 'does not allow storage here, so your transcripts'],
  ])('a %s only warns', async ([name, warning], { app: { page, context, url }, speech }) => {
    await context.addInitScript((name) => {
      const refuse = () => {
        throw new DOMException('Refused', name);
      };
      if (name === 'SecurityError') Storage.prototype.getItem = IDBFactory.prototype.open = refuse;
      else Storage.prototype.setItem = IDBObjectStore.prototype.put = refuse;
    }, name);
    await page.goto(url);
    await openFiles(page, speech());
    await page.getByText(warning).waitFor();
    await eventually(() => text(page)).toMatch(/very nice today/i);
  });

  test('ten hours of text open with few word elements, and search reaches the end', async ({ app }) => {
    const { page } = app;
    const texts = Array.from(
      { length: 6000 },
      (_, index) => `This is sentence number ${index} of a very long day, and it holds ${MARKUP}.`,
    );
    await seed(app, { id: 'long', segments: segmentsOf(texts) });
    await page.getByLabel('Find in the transcript').fill('number 5999');
    await page.locator('mark.chosen').first().waitFor();
    const inSight = (mark) => mark.getBoundingClientRect().top > 0 && mark.getBoundingClientRect().bottom < innerHeight;
    await eventually(() => page.locator('mark.chosen').first().evaluate(inSight)).toBe(true);
    expect(await page.locator('[part~=word]').count()).toBeLessThan(2000);
    expect(await page.locator('img').count()).toBe(0);
  });
});
