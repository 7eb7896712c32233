// Firefox, and WebKitGTK, which has Safari's engine.
import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import { findWebKit, launchWebKit, openInWebKit } from '../../scripts/webkit.ts';
import { resultInFirefox } from '../support/firefox.ts';
import { startSoundServer } from '../support/programs.ts';

const WEATHER = 'The weather is very nice today.';

/** Defines `speak()`, which gives a stream, and a function that says the sentence into it. */
const SPEAKER = `
  async function speak() {
    const context = new AudioContext();
    const sink = context.createMediaStreamDestination();
    const buffer = await context.decodeAudioData(await (await fetch('/audio/weather.opus')).arrayBuffer());
    const source = new AudioBufferSourceNode(context, { buffer });
    // A stream with no source at all gives no frames in some browsers.
    const silence = new ConstantSourceNode(context, { offset: 0 });
    for (const node of [source, silence]) node.connect(sink);
    silence.start();
    return [sink.stream, () => source.start(context.currentTime + 0.5)];
  }`;

const LOAD = `
  const { createTranscriber } = await import('/lib/sotto.js');
  const asr = await createTranscriber({ model: '/models/tiny/', backend: 'wasm' });
  const briefly = ({ text, warnings, stats }) => ({ text, warnings, backend: stats.backend });`;

const readFiles = (names) => `
  const files = [];
  for (const name of ${JSON.stringify(names)}) files.push(briefly(await asr.transcribe('/audio/' + name)));`;

const fileAndLive = (names) => `${SPEAKER} ${LOAD} ${readFiles(names)}
  const [stream, say] = await speak();
  const live = await asr.listen(stream, { language: 'en' });
  say();
  // The pause after the sentence makes it final while the stream still runs.
  let final;
  for await ({ final } of live) if (final) break;
  return { browser: navigator.userAgent, reason: asr.backendReason, files, final, live: briefly(await live.stop()) };`;

/** Works the app in the page's frame, with the sentence for a microphone. A step that is not reached throws. */
const DICTATE = `${SPEAKER}
  const frame = document.querySelector('iframe');
  const within = (root) => [...root.querySelectorAll('*')].flatMap((e) => [e, ...(e.shadowRoot ? within(e.shadowRoot) : [])]);
  const all = (selector) => within(frame.contentDocument).filter((element) => element.matches(selector));
  const texts = (selector) => all(selector).map(({ textContent }) => textContent.trim());
  const problems = () => texts('.notice.error');
  async function until(step, find) {
    for (const end = Date.now() + 60_000; Date.now() < end && problems().length === 0; ) {
      if (find()) return find();
      await new Promise((done) => setTimeout(done, 200));
    }
    throw new Error(['No ' + step, ...problems(), ...texts('.segment .text')].join('. '));
  }
  const labelOf = (button) => button.ariaLabel ?? button.innerText.trim();
  const button = (name) => until(name, () => all('button:enabled').find((b) => b.checkVisibility() && name.test(labelOf(b))));
  const sentences = (count) =>
    until('sentence ' + count, () => texts('.segment:not(.draft) .text').filter((text) => /nice today/.test(text)).length === count);

  await button(/tiny, on the processor/);
  let say;
  frame.contentWindow.MediaDevices.prototype.getUserMedia = async () => {
    const [stream, start] = await speak();
    say = start;
    return stream;
  };
  const types = new Set();
  const { prototype } = frame.contentWindow.MediaRecorder;
  const { start } = prototype;
  prototype.start = function (ms) {
    this.addEventListener('dataavailable', ({ data }) => data.size && types.add(data.type.split(';')[0]));
    start.call(this, ms);
  };

  for (const [take, [begin, end]] of [[/^Record$/, /^Pause/], [/^Resume/, /^Stop/]].entries()) {
    (await button(begin)).click();
    const ending = await button(end);
    say();
    await sentences(take + 1);
    ending.click();
  }
  await button(/^Play$/);

  frame.contentWindow.location.reload();
  await new Promise((done) => frame.addEventListener('load', done));
  await sentences(2);
  // The waveform is drawn from the kept sound, and the highlight follows the player into the second take.
  await until('waveform', () => /v[1-3]\\d/.test(all('.played path')[0]?.getAttribute('d')));
  (await button(/^Play$/)).click();
  await until('highlight', () => all('.segment:not(.draft)').at(-1).querySelector('.spoken'));
  return { types: [...types], problems: problems() };`;

const HEARD = { text: WEATHER, warnings: [], backend: 'wasm' };
const ON_THREADS = { reason: 'The processor was asked for.', final: WEATHER, live: HEARD };

async function serve(pages) {
  const mounts = { '/lib/': 'dist/lib', '/app/': 'dist/app', '/audio/': 'tests/fixtures/audio' };
  const models = { '/models/': 'public/models', '/app/models/': 'public/models' };
  const server = await serveStatic({ isolated: true, mounts: { ...mounts, ...models }, pages });
  onTestFinished(() => server.close());
  return server;
}

test('Firefox transcribes a file and a live stream on wasm', async () => {
  const page = `<!doctype html><title>Firefox</title><script type="module">
    const result = await (async () => {${fileAndLive(['weather.opus'])}})().catch(String);
    dump('RESULT ' + JSON.stringify(result) + '\\n');
  </script>`;
  const { origin } = await serve({ '/': page });
  const expected = { ...ON_THREADS, browser: expect.stringContaining('Firefox'), files: [HEARD] };
  expect(await resultInFirefox(`${origin}/`)).toEqual(expected);
}, 90_000);

describe.runIf(process.env.SOTTO_CI || findWebKit())('WebKit (skipped without WebKitGTK)', () => {
  async function open(url) {
    const webkit = await launchWebKit(await startSoundServer());
    onTestFinished(() => webkit.close());
    await webkit.goto(url);
    return webkit;
  }

  async function inChromium(url, body) {
    const browser = await chromium.launch(launchOptions([]));
    const page = await browser.newPage();
    await page.goto(url);
    return page.evaluate(`(async () => {${body}})()`).finally(() => browser.close());
  }

  test("transcribes files and a live stream on Sotto's kernels, with Chromium's words", async () => {
    const names = ['reference.wav', 'stereo-44k.mp3', 'index-last.m4a', 'story.opus', 'lossless.flac'];
    const { origin, requests } = await serve({ '/': '<!doctype html><title>WebKit</title>' });
    const result = await (await open(origin)).evaluate(fileAndLive(names));
    expect(requests.filter(({ path }) => path.includes('ort-wasm'))).toEqual([]);
    const files = await inChromium(origin, `${LOAD} ${readFiles(names)} return files;`);
    expect(files[0]).toEqual(HEARD);
    expect(result).toEqual({ ...ON_THREADS, browser: expect.stringMatching(/Version\/\S+ Safari/), files });
  }, 120_000);

  test('dictates in the app, keeps the sound as MP4 across a pause, and plays it after a reload', async () => {
    const page = `<!doctype html><iframe src="/app/" width="1200" height="750"></iframe><script type="module">
      const result = await (async () => {${DICTATE}})().catch(String);
      fetch('/result/' + encodeURIComponent(JSON.stringify(result)));
    </script>`;
    const packs = JSON.stringify({ version: 1, packs: [{ name: 'tiny', folder: 'tiny' }] });
    const { origin, requests } = await serve({ '/': page, '/app/models/index.json': packs });
    onTestFinished(await openInWebKit(`${origin}/`, await startSoundServer()));
    const { path } = await vi.waitUntil(() => requests.find(({ path }) => path.startsWith('/result/')), 140_000);
    expect(JSON.parse(path.slice('/result/'.length))).toEqual({ types: ['audio/mp4'], problems: [] });
  }, 150_000);
});
