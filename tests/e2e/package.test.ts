import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { createServer } from 'vite';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import webpack from 'webpack';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import {
  packInto,
  pageWith,
  policyFor,
  repositoryOfCheckout,
  run,
  SAID,
  scriptWith,
  serve,
  siteWith,
  visit,
} from './package-site.ts';

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'sotto-package-')));
const site = join(scratch, 'site');
const installed = (folder = site) => join(folder, 'node_modules/sotto-asr');
const MODEL = '/models/tiny/';
let browser: Browser;

beforeAll(async () => {
  await siteWith(site, await packInto(scratch));
  await run(site, 'npx', '--no', 'sotto', 'pull', 'tiny', '--no-refit');
  writeFileSync(join(site, 'main.js'), scriptWith({ api: 'sotto-asr', element: 'sotto-asr/element', model: MODEL }));
  writeFileSync(join(site, 'index.html'), pageWith('/main.js'));
  browser = await chromium.launch(launchOptions(['--autoplay-policy=no-user-gesture-required']));
});

afterAll(async () => {
  await browser?.close();
  rmSync(scratch, { recursive: true, force: true });
});

async function expectToWork(servers, { isolated = false } = {}) {
  const { result, origins, errors, workers } = await visit(browser, servers[0].origin);
  const said = expect.stringMatching(SAID);
  expect(errors).toEqual([]);
  expect(result).toEqual({ text: said, rare: [14], silence: '', oneCopy: true, isolated });
  expect([...origins].sort()).toEqual(servers.map(({ origin }) => origin).sort());
  expect(servers[0].requests?.filter(({ path }) => path === '/breach') ?? []).toEqual([]);
  // The page has an audio and a model worker, and so does the element that fails. Any more are threads.
  if (isolated && availableParallelism() > 1) expect(workers.length).toBeGreaterThan(4);
  else expect(workers.length).toBeLessThanOrEqual(4);
}

/** A page with no bundler, whose library and model are at `origin`. */
function plainPage(origin) {
  const [api, element] = ['sotto', 'element'].map((name) => `${origin}/vendor/sotto/${name}.js`);
  return { '/': pageWith('/main.js'), '/main.js': scriptWith({ api, element, model: origin + MODEL }) };
}

const plainFiles = () => ({
  '/': join(site, 'public'),
  '/vendor/sotto/': join(installed(), 'dist/lib'),
});

function hashesIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => statSync(join(folder, file)).isFile());
  const hashOf = (file) =>
    createHash('sha256')
      .update(readFileSync(join(folder, file)))
      .digest('hex');
  return Object.fromEntries(files.map((file) => [file, hashOf(file)]));
}

describe('the package', () => {
  test('brings no dependency, no model and no unused wasm', () => {
    expect(readdirSync(join(site, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual(['sotto-asr']);
    const files = Object.keys(hashesIn(installed()));
    expect(files.filter((file) => /node_modules|models|\.bin$/.test(file))).toEqual([]);
    expect(files.filter((file) => /\.(wasm|gz)$/.test(file))).toHaveLength(2);
  });

  test('has no file that a host with a limit of 25 MiB would refuse, and nor has the app', () => {
    const files = [join(installed(), 'dist/lib'), join(ROOT, 'dist/app')].flatMap((folder) =>
      readdirSync(folder, { recursive: true }).map((file) => join(folder, file)),
    );
    expect(files.filter((file) => statSync(file).size > 25 * 2 ** 20)).toEqual([]);
  });

  test('carries the licences of what it bundles', () => {
    const notices = readFileSync(join(installed(), 'dist/lib/THIRD-PARTY-NOTICES.md'), 'utf8');
    for (const name of ['lit-html', 'mediabunny', 'onnxruntime-web']) expect(notices).toContain(`## ${name} `);
  });

  test('has the text of the LGPL, and nothing under the GPL', () => {
    const notices = readFileSync(join(installed(), 'dist/lib/THIRD-PARTY-NOTICES.md'), 'utf8');
    expect(notices).toContain('GNU LESSER GENERAL PUBLIC LICENSE');
    expect(notices.match(/^## .*\(A?GPL.*/gm)).toBeNull();
  });

  test('can be imported on a server', async () => {
    const program = `import { format } from 'sotto-asr'; import { SottoTranscriber } from 'sotto-asr/element';
      import { SpeechRecognition, configure } from 'sotto-asr/speech-recognition';
      configure({ model: '/models/base/' });
      console.log(typeof format, typeof SottoTranscriber, typeof SpeechRecognition);`;
    expect(await run(site, process.execPath, '--input-type=module', '--eval', program)).toBe(
      'function function function\n',
    );
  });

  test('has types that need no other package', async () => {
    writeFileSync(
      join(site, 'typed.ts'),
      `import { createTranscriber } from 'sotto-asr';
      import 'sotto-asr/element';
      import { SpeechRecognition, SpeechRecognitionPhrase } from 'sotto-asr/speech-recognition';
      const recognition = new SpeechRecognition();
      recognition.phrases = [new SpeechRecognitionPhrase('Nguyễn', 2)];
      recognition.onresult = (event: SpeechRecognitionEvent) => event.results[0][0].transcript;
      // @ts-expect-error
      recognition.addEventListener('error', ({ error }) => error === 'bad-grammar');
      const element = document.createElement('sotto-transcriber');
      element.addEventListener('sotto-segment', ({ detail }) => detail.start.toFixed());
      document.body.append(element);
      // @ts-expect-error
      element.backend = 'cuda';
      // @ts-expect-error
      (await (await createTranscriber()).transcribe('a.wav')).text.toFixed();`,
    );
    const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), 'typed.ts', '--noEmit', '--strict'];
    expect(await run(site, process.execPath, ...tsc, '--module', 'nodenext', '--target', 'es2022')).toBe('');
  });

  test('is the same when built by an install from a git URL', { timeout: 15 * 60_000 }, async () => {
    const repository = await repositoryOfCheckout(join(scratch, 'repository'));
    const fromGit = await siteWith(join(scratch, 'git-site'), `git+${pathToFileURL(repository)}`);
    expect(hashesIn(installed(fromGit))).toEqual(hashesIn(installed()));
    const pulled = await run(
      fromGit,
      'npx',
      '--no',
      'sotto',
      'pull',
      'tiny',
      '--no-refit',
      '--out',
      join(site, 'public', MODEL),
    );
    expect(pulled).toContain('up to date');
  });
});

describe('a plain page under a strict CSP', () => {
  test('transcribes from a second origin, on threads', async () => {
    const second = await serve({ mounts: plainFiles(), cors: true });
    const mounts = { '/weather.opus': join(site, 'public/weather.opus') };
    const first = await serve({
      mounts,
      pages: plainPage(second.origin),
      csp: policyFor(second.origin),
      isolated: true,
    });
    await expectToWork([first, second], { isolated: true });
  });

  const AS_SAFARI =
    'delete WebAssembly.Suspending; delete WebAssembly.promising; delete GPUDevice.prototype.adapterInfo;';
  test.for([
    ['with JSPI', '', 'jspi.wasm'],
    ['with no JSPI and no device.adapterInfo, as in Safari 26.0', AS_SAFARI, 'asyncify.gz'],
  ])('encodes on WebGPU %s', async ([, prelude, binary]) => {
    const worker = readFileSync(join(installed(), 'dist/lib/sotto-model.js'), 'utf8');
    const pages = { '/': '<!doctype html><title>Page</title>', '/vendor/sotto/sotto-model.js': prelude + worker };
    const server = await serve({ mounts: plainFiles(), pages, csp: policyFor() });
    const page = await browser.newPage();
    onTestFinished(() => page.close());
    await page.goto(server.origin);
    const [text, reason] = await page.evaluate(`(async () => {
      ${prelude}
      const { createTranscriber } = await import('/vendor/sotto/sotto.js');
      await using asr = await createTranscriber({ model: '${MODEL}', backend: 'wasm', encoder: 'webgpu' });
      return [(await asr.transcribe('/weather.opus')).text, asr.backendReason];
    })()`);
    expect([text, reason]).toEqual([expect.stringMatching(SAID), expect.stringContaining('The encoder computes in')]);
    const paths = server.requests.map(({ path }) => path).filter((path) => /\.(wasm|gz)$|breach/.test(path));
    expect(paths).toEqual([`/vendor/sotto/ort-wasm-simd-threaded.${binary}`]);
  });
});

describe('an app with no configuration for Sotto', () => {
  test("transcribes on Vite 8's development server", async () => {
    const vite = await createServer({
      root: site,
      configFile: false,
      logLevel: 'error',
      server: { host: '127.0.0.1', port: 0 },
    });
    onTestFinished(() => vite.close());
    await vite.listen();
    await expectToWork([{ origin: new URL(vite.resolvedUrls.local[0]).origin }]);
  });

  test('transcribes when built by Vite', async () => {
    await run(site, process.execPath, join(ROOT, 'node_modules/vite/bin/vite.js'), 'build');
    const server = await serve({ mounts: { '/': join(site, 'dist') }, csp: policyFor(), isolated: true });
    await expectToWork([server], { isolated: true });
  });

  test('transcribes when built by webpack', async () => {
    const path = join(site, 'bundle');
    const stats = await new Promise((done, fail) => {
      const options = { mode: 'production', context: site, entry: './main.js', output: { path }, performance: false };
      webpack(options, (error, result) => (error ? fail(error) : done(result)));
    });
    expect(stats.toString('errors-warnings')).toBe('webpack compiled successfully');
    const mounts = { '/': join(site, 'public'), '/bundle/': path };
    // Webpack's classic scripts find their files by `document.currentScript`.
    const pages = { '/': pageWith('/bundle/main.js').replace('type="module"', 'defer') };
    await expectToWork([await serve({ mounts, pages, csp: policyFor(), isolated: true })], { isolated: true });
  });
});
