// Which headers give the processor its threads, and what `backendReason` says without them.
import { type Browser, chromium } from 'playwright-core';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchOptions } from '../../scripts/chromium.ts';
import { serveStatic } from '../../scripts/static-server.ts';

const ONE_HEADER = { 'Document-Isolation-Policy': 'isolate-and-credentialless' };
/** A page of another site that sends no headers, as a video player or a sign-in window does. */
const GUEST = `<!doctype html><script>(opener ?? parent).postMessage(opener ? 'pop-up' : 'frame', '*')</script>`;

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch(launchOptions([]));
  return () => browser.close();
});

async function visit(options) {
  const mounts = { '/lib/': 'dist/lib', '/models/': 'public/models', '/audio/': 'tests/fixtures/audio' };
  const server = await serveStatic({ mounts, pages: { '/': '<!doctype html><body>' }, ...options });
  const page = await browser.newPage();
  onTestFinished(() => page.close().then(server.close));
  await page.goto(server.origin);
  // As text, which the test runner leaves its import in.
  const reason = await page.evaluate(`(async () => {
    const { createTranscriber } = await import('/lib/sotto.js');
    window.asr = await createTranscriber({ model: '/models/tiny/', backend: 'wasm' });
    return asr.backendReason;
  })()`);
  return { page, reason };
}

test('one header on the page gives threads, and a frame and a pop-up of another site still answer', async () => {
  const guest = await serveStatic({ pages: { '/': GUEST } });
  onTestFinished(() => guest.close());
  const { page, reason } = await visit({ pageHeaders: ONE_HEADER });
  expect(reason).toBe('The processor was asked for.');
  const helpers = () => page.workers().filter((worker) => worker.url().startsWith('blob:'));
  const cores = await page.evaluate(() => Math.min(8, navigator.hardwareConcurrency));
  await expect.poll(() => helpers().length).toBe(cores - 1);

  const heard = await page.evaluate(async (url) => {
    const messages = [];
    document.body.append(Object.assign(document.createElement('iframe'), { src: url }));
    open(url);
    await new Promise((done) => addEventListener('message', ({ data }) => messages.push(data) === 2 && done()));
    return [...messages.sort(), (await window.asr.transcribe('/audio/weather.opus')).text];
  }, `http://localhost:${guest.port}/`);
  expect(heard).toEqual(['frame', 'pop-up', 'The weather is very nice today.']);
}, 90_000);

test.each([
  ['no header', {}, /one thread.*not cross-origin isolated.*Document-Isolation-Policy: isolate-and-credentialless/],
  ['a policy against blob: workers', { isolated: true, csp: "worker-src 'self'" }, /one thread.*worker-src blob:/],
])('with %s, backendReason says what would bring threads', async (_, options, advice) => {
  expect((await visit(options)).reason).toMatch(advice);
});
