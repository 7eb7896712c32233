// The folder examples/, and other people's libraries, on the installed package and with a microphone that speaks.
import { cpSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import { button, eventually, ffmpeg, launchWithSpeech, microphoneIsOn, watchedContext } from '../support/ui.ts';
import { install, packInto, policyFor, run, serve } from './package-site.ts';

const SAID = /weather is very nice today/i;
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'sotto-examples-')));
const site = join(scratch, 'examples');
const [library, models] = [join(site, 'node_modules/sotto-asr/dist/lib'), join(site, 'public/models')];
const { browser, speech } = await launchWithSpeech();

beforeAll(async () => {
  cpSync(join(ROOT, 'examples'), site, {
    recursive: true,
    filter: (path) => !/examples.(node_modules|public)/.test(path),
  });
  await install(site, await packInto(scratch), 'preact@10.27.2', 'types-react-18@npm:@types/react@18.3.33');
  // tiny stands in for base, to save time.
  cpSync(join(ROOT, 'public/models/tiny'), join(models, 'base'), { recursive: true, dereference: true });
});

afterAll(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true, force: true });
});

async function newPage() {
  const { context, faults } = await watchedContext(browser);
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return context.newPage();
}

/** Keeps a picture of the page, if SOTTO_SCREENSHOTS names a folder. */
const picture = (page, name) =>
  process.env.SOTTO_SCREENSHOTS && page.screenshot({ path: join(process.env.SOTTO_SCREENSHOTS, `${name}.png`) });

/** Records with an element until `read` gives the sentence. */
async function dictate(element, read) {
  await element.locator('[part~=record-button]').click();
  await eventually(read).toMatch(SAID);
  await element.locator('[part~=record-button]').click();
  await eventually(() => element.evaluate(({ state }) => state)).toBe('idle');
}

test('the form sends what was dictated into both fields, with no bundler and under a strict CSP', async () => {
  const csp = `${policyFor()}; style-src 'self'`;
  const { origin } = await serve({ mounts: { '/': site, '/models/': models }, csp });
  const page = await newPage();
  await page.goto(`${origin}/form/`);
  const message = page.locator('sotto-transcriber');
  await dictate(page.locator('sotto-dictate'), () => page.locator('#subject').inputValue());
  await dictate(message, () => message.evaluate(({ value }) => value));
  await picture(page, 'form');
  await button(page, 'Send').click();
  await page.waitForURL(/subject=/);
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toEqual({
    subject: expect.stringMatching(SAID),
    message: expect.stringMatching(SAID),
  });
});

describe("on Vite 7's development server", () => {
  let origin = '';
  const complaints = [];
  beforeAll(async () => {
    const { createLogger, createServer } = await import(
      pathToFileURL(join(site, 'node_modules/vite/dist/node/index.js')).href
    );
    const customLogger = { ...createLogger('silent'), error: (message) => complaints.push(message) };
    const vite = await createServer({ root: site, customLogger, server: { host: '127.0.0.1', port: 0 } });
    origin = new URL((await vite.listen()).resolvedUrls.local[0]).origin;
    return () => vite.close();
  });

  test("React's state follows what is dictated into its controlled field", async () => {
    const page = await newPage();
    // Vite moves the library away from its workers.
    await Promise.all([page.waitForRequest(/\.vite\/deps\/sotto-asr/), page.goto(`${origin}/react/`)]);
    const note = page.getByLabel('Note', { exact: true });
    await note.fill('Dear Anna.');
    await dictate(page.locator('sotto-dictate'), () => note.inputValue());
    await picture(page, 'react');
    const text = await note.inputValue();
    expect(text).toMatch(/^Dear Anna\. \w/);
    await eventually(() => page.locator('main > output').innerText()).toBe(`${text.length} characters, idle`);
    expect(complaints).toEqual([]);
  });

  test('a video gets its captions, and one from another origin or without sound a clear error', async () => {
    const images = ['-f', 'lavfi', '-i', 'color=teal:320x180:2', '-shortest', '-c:v', 'libvpx'];
    const [video, mute] = [[], ['-an', '-t', '1']].map((more) => ffmpeg('video.webm', speech(), ...images, ...more));
    const page = await newPage();
    await page.goto(`${origin}/captions/`);
    const status = () => page.locator('output').innerText();
    await page.setInputFiles('input', video);
    await eventually(status).toBe('Play the video.');
    await page.locator('video').click();
    await eventually(status).toMatch(SAID);
    const cues = await page.locator('video').evaluate(async (element) => {
      element.currentTime = 1;
      await new Promise((resolve) => element.textTracks[0].addEventListener('cuechange', resolve));
      return Array.from(element.textTracks[0].activeCues, ({ startTime, text }) => [startTime, text]);
    });
    expect(cues).toEqual([[expect.closeTo(0.7, 0.2), expect.stringMatching(SAID)]]);
    await picture(page, 'captions');

    await page.setInputFiles('input', mute);
    await eventually(status).toMatch(/has no sound track/);
    writeFileSync(join(scratch, 'video.webm'), video.buffer);
    const other = await serve({ mounts: { '/video.webm': join(scratch, 'video.webm') } });
    for (const way of ['captureStream', 'Web Audio']) {
      await page.evaluate(
        ([url, way]) => {
          URL.createObjectURL = () => url;
          if (way === 'Web Audio') delete HTMLMediaElement.prototype.captureStream;
        },
        [`${other.origin}/video.webm?${way.length}`, way],
      );
      await page.setInputFiles('input', { ...video, name: `${way}.webm` });
      await eventually(status).toMatch(new RegExp(`\\?${way.length}, which comes from another origin.*crossorigin`));
    }
  });
});

test('the extension takes dictation, with no warning', async () => {
  await run(site, 'npm', 'run', 'extension');
  const [folder, sound] = [join(site, 'extension'), join(scratch, 'speech.wav')];
  writeFileSync(sound, speech().buffer);
  const microphone = ['--use-fake-ui-for-media-stream', '--use-fake-device-for-media-stream'];
  const flags = [...microphone, `--use-file-for-fake-audio-capture=${sound}`, `--load-extension=${folder}`];
  const context = await chromium.launchPersistentContext('', {
    ...launchOptions(flags),
    ignoreDefaultArgs: ['--disable-extensions'],
  });
  onTestFinished(() => context.close());
  const background = context.serviceWorkers()[0] ?? (await context.waitForEvent('serviceworker'));
  const page = await context.newPage();
  const faults = [];
  page.on('pageerror', ({ message }) => faults.push(message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.goto(new URL('notes.html', background.url()).href);
  await page.evaluate(() => addEventListener('sotto-warning', ({ detail }) => console.error(detail.message)));
  const element = page.locator('sotto-transcriber');
  await dictate(element, () => element.evaluate(({ value }) => value));
  await picture(page, 'extension');
  expect(faults).toEqual([]);
});

describe('types for JSX', () => {
  const USE = `import 'sotto-asr/element';
    export const right = <sotto-transcriber name="notes" required raw-audio id="a" ref={(element) => void element?.start()} />;
    export const also = <sotto-dictate for="a" spoken-punctuation onsotto-segment={({ detail }) => detail.start} />;
    // @ts-expect-error
    export const wrong = <sotto-dictate backend="cuda" />;`;
  const react18 = { react: ['./node_modules/types-react-18'], 'react/*': ['./node_modules/types-react-18/*'] };

  test.for([
    ['React 19, with the example', {}, ['react']],
    ['React 18', { paths: react18, types: [] }, []],
    ['Preact', { jsxImportSource: 'preact' }, []],
  ])('%s', async ([, compilerOptions, folders]) => {
    writeFileSync(join(site, 'use.tsx'), USE);
    const project = { extends: './tsconfig.json', compilerOptions, include: ['use.tsx', ...folders] };
    writeFileSync(join(site, 'use.json'), JSON.stringify(project));
    expect(await run(site, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', 'use.json')).toBe('');
  });
});

describe('libraries for the Web Speech API', () => {
  const LIBRARIES = ['annyang', 'react-speech-recognition', 'lodash.debounce'];
  const root = join(site, 'voice');

  beforeAll(async () => {
    cpSync(join(ROOT, 'tests/fixtures/voice-site'), root, { recursive: true });
    for (const name of LIBRARIES) {
      cpSync(join(ROOT, 'node_modules', name), join(root, 'node_modules', name), { recursive: true });
    }
    await build({ root, configFile: false, logLevel: 'error', build: { minify: false, reportCompressedSize: false } });
  });

  async function openSite(path = '/', csp = policyFor()) {
    const mounts = {
      '/': join(root, 'dist'),
      '/plain.html': join(root, 'plain.html'),
      '/sotto/': library,
      '/models/': models,
    };
    const page = await newPage();
    // The browser's own recognizer would send the sound to a server.
    await page.addInitScript(() => {
      webkitSpeechRecognition.prototype.start = () => reportError(new Error("The browser's recognizer was started."));
    });
    await page.goto((await serve({ mounts, csp })).origin + path);
    return page;
  }

  test('an inline script gets the drop-in from the classic script before it', async () => {
    const page = await openSite('/plain.html', policyFor().replace('script-src', "$& 'unsafe-inline'"));
    await button(page, 'Listen').click();
    await eventually(() => page.locator('output').innerText()).toContain('weather is very nice');
  });

  test('annyang matches a command, and listens again by itself', async () => {
    const page = await openSite();
    await button(page, 'Start annyang').click();
    await eventually(() => page.locator('#log').innerText()).toContain('very nice;start;');
    await button(page, 'Abort annyang').click();
    await eventually(() => microphoneIsOn(page)).toBe(false);
  });

  test('react-speech-recognition shows interim text, then final text, and matches a command', async () => {
    const page = await openSite();
    const seen = () => page.evaluate(() => window.renders);
    await button(page, 'Start React').click();
    await eventually(async () => (await seen()).at(-1)).toMatchObject({
      listening: true,
      finalTranscript: expect.stringContaining('the weather is very nice today'),
      matched: 'very nice',
    });
    expect((await seen()).some(({ interimTranscript }) => interimTranscript.includes('weather'))).toBe(true);
    await button(page, 'Stop React').click();
    await eventually(async () => (await seen()).at(-1)).toMatchObject({ listening: false, interimTranscript: '' });
    expect(await microphoneIsOn(page)).toBe(false);
  });
});
