import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';

export const MARKUP = '<img src=x onerror=alert(1)>';
/** Long enough for a busy machine. `SOTTO_PATIENCE_MS` makes a failing test end sooner. */
export const PATIENCE = Number(process.env.SOTTO_PATIENCE_MS ?? 120_000);
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** Chromium with a microphone that says "The weather is very nice today" over and over, and the same as a file. */
export async function launchWithSpeech({ flags = [], ...options } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'sotto-ui-'));
  const [spoken, padded] = [join(folder, 'spoken.wav'), join(folder, 'speech.wav')];
  execFileSync('flite', ['-voice', 'slt', '-t', 'The weather is very nice today.', '-o', spoken]);
  execFileSync('ffmpeg', ['-v', 'error', '-i', spoken, '-af', 'adelay=500,apad=pad_dur=2', '-ar', '48000', padded]);
  const microphone = ['--use-fake-device-for-media-stream', `--use-file-for-fake-audio-capture=${padded}`];
  const browser = await chromium.launch({ ...launchOptions([...microphone, ...flags]), ...options });
  browser.on('disconnected', () => rmSync(folder, { recursive: true, force: true }));
  return { browser, speech: (name = 'speech.wav') => ({ name, mimeType: 'audio/wav', buffer: readFileSync(padded) }) };
}

/** A context that notes uncaught errors and every request, and whose pages list their streams as `window.streams`. */
export async function watchedContext(browser, options = {}) {
  const context = await browser.newContext({
    permissions: ['microphone', 'clipboard-read', 'clipboard-write'],
    ...options,
  });
  context.setDefaultTimeout(PATIENCE);
  const [faults, requests] = [[], []];
  context.on('weberror', (error) => faults.push(error.error().stack));
  context.on('request', (request) => requests.push(request.url()));
  await context.addInitScript(() => {
    addEventListener('securitypolicyviolation', (event) => reportError(new Error(`CSP: ${event.violatedDirective}`)));
    const devices = navigator.mediaDevices;
    const open = devices?.getUserMedia.bind(devices);
    window.streams = [];
    const { clone } = MediaStream.prototype;
    MediaStream.prototype.clone = function () {
      window.streams.unshift(clone.call(this));
      return window.streams[0];
    };
    // Headless Chromium has no screen to keep on. Each lock is listed as `window.wakeLocks`.
    window.wakeLocks = [];
    if (navigator.wakeLock) {
      navigator.wakeLock.request = async () => {
        const lock = { released: false, release: async () => Object.assign(lock, { released: true }) };
        return window.wakeLocks.push(lock) && lock;
      };
    }
    if (devices) devices.getUserMedia = (wish) => open(wish).then((stream) => window.streams.push(stream) && stream);
  });
  return { context, faults, requests };
}

export const eventually = (read) => expect.poll(read, { timeout: PATIENCE, interval: 200 });

export const microphoneIsOn = (page) => page.evaluate(() => window.streams.some((stream) => stream.active));

/** Whether the latest microphone has echo cancellation, noise suppression and gain control. */
export const microphoneProcessing = (page) =>
  page.evaluate(() => {
    const { echoCancellation, noiseSuppression, autoGainControl } = window.streams.at(-1).getTracks()[0].getSettings();
    return [echoCancellation, noiseSuppression, autoGainControl];
  });

export const screenIsKeptOn = (page) => page.evaluate(() => window.wakeLocks.some(({ released }) => !released));

/** What axe finds, in light and in dark. */
export async function violations(page) {
  await page.evaluate(AXE);
  const found = [];
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
    const result = await page.evaluate(() => window.axe.run());
    found.push(
      ...result.violations.flatMap(({ id, nodes }) => nodes.map((node) => `${colorScheme} ${id}: ${node.html}`)),
    );
  }
  return found;
}

/** The file that a click downloads, in the shape that `setInputFiles` takes. */
export async function download(page, control) {
  const [file] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return {
    name: file.suggestedFilename(),
    mimeType: 'application/octet-stream',
    buffer: readFileSync(await file.path()),
  };
}

/** The text of the file that a click downloads. */
export const downloaded = async (page, control) => (await download(page, control)).buffer.toString();

/** Makes a file with ffmpeg. It goes through a folder, since a pipe leaves lengths unstated. */
export function ffmpeg(name, input, ...options) {
  const folder = mkdtempSync(join(tmpdir(), 'sotto-ui-'));
  try {
    writeFileSync(join(folder, 'input'), input.buffer);
    execFileSync('ffmpeg', ['-v', 'error', '-i', 'input', ...options, name], { cwd: folder });
    return { name, mimeType: 'application/octet-stream', buffer: readFileSync(join(folder, name)) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** How long a file's sound is, by decoding it. */
export const secondsOf = (file) => ffmpeg('out.raw', file, '-ac', '1', '-ar', '8000', '-f', 'u8').buffer.length / 8000;

/** Lets a page call `breakModel(true)`, after which its model's worker is dead and no new one starts. */
export function allowBreakingModel(context) {
  return context.addInitScript(() => {
    const models = [];
    let broken = false;
    window.breakModel = (now) => {
      broken = now;
      if (now) for (const worker of models) worker.terminate();
    };
    window.Worker = class extends Worker {
      constructor(url, options) {
        const isModel = /model[^/]*$/.test(url);
        super(isModel && broken ? '/absent.js' : url, options);
        if (isModel) models.push(this);
      }
    };
  });
}

export const button = (scope, name) => scope.getByRole('button', { name, exact: typeof name === 'string' });
