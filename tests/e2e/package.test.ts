import { createHash } from 'node:crypto';
import { cpSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Browser, chromium } from 'playwright-core';
import { build, createServer } from 'vite';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import webpack from 'webpack';
import { launchOptions } from '../../scripts/chromium.ts';
import { ROOT } from '../../scripts/run.ts';
import { serveStatic } from '../../scripts/static-server.ts';
import { button, eventually, launchWithSpeech, microphoneIsOn, watchedContext } from '../support/ui.ts';
import { NO_RELAXED_SIMD } from '../support/workers.ts';
import { pageWith, repositoryOfCheckout, run, SAID, scriptWith, siteWith, visit } from './package-site.ts';

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'sotto-package-')));
const site = join(scratch, 'site');
const installed = (folder = site) => join(folder, 'node_modules/sotto-asr');
const MODEL = '/models/tiny/';
let browser: Browser;

beforeAll(async () => {
  // `npm test` has built dist/ already.
  const packed = await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', scratch);
  await siteWith(site, join(scratch, packed.trim()));
  await run(site, 'npx', '--no', 'sotto', 'pull', 'tiny', '--no-refit');
  writeFileSync(join(site, 'main.js'), scriptWith({ api: 'sotto-asr', element: 'sotto-asr/element', model: MODEL }));
  writeFileSync(join(site, 'index.html'), pageWith('/main.js'));
  browser = await chromium.launch(launchOptions(['--autoplay-policy=no-user-gesture-required']));
});

afterAll(async () => {
  await browser?.close();
  rmSync(scratch, { recursive: true, force: true });
});

async function serve(options) {
  const server = await serveStatic(options);
  onTestFinished(server.close);
  return server;
}

/** The policy of docs/hosting.md. Browsers tell the server of each breach, in workers too. */
const policyFor = (origin = '') =>
  `default-src 'none'; script-src 'self' ${origin} 'wasm-unsafe-eval'; worker-src 'self' ${origin} blob:; ` +
  `connect-src 'self' ${origin}; img-src 'self'; report-uri /breach`;

async function expectToWork(servers, { isolated = false } = {}) {
  const { result, origins, errors, workers } = await visit(browser, servers[0].origin);
  const said = expect.stringMatching(SAID);
  expect(errors).toEqual([]);
  expect(result).toEqual({ text: said, shown: said, fromApi: said, rare: [14], silence: '', oneCopy: true, isolated });
  expect([...origins].sort()).toEqual(servers.map(({ origin }) => origin).sort());
  expect(servers[0].requests?.filter(({ path }) => path === '/breach') ?? []).toEqual([]);
  // The page loads the model twice, with an audio and a model worker each time. Any more are threads.
  if (isolated && availableParallelism() > 1) expect(workers.length).toBeGreaterThan(4);
  else expect(workers).toHaveLength(4);
}

/** A page with no bundler, whose library and model are at `origin`. */
function plainPage(origin = '') {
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
    expect(files.filter((file) => /\.(wasm|gz)$/.test(file))).toHaveLength(3);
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
  test('transcribes from its own origin', async () => {
    const server = await serve({ mounts: plainFiles(), pages: plainPage(), csp: policyFor(), isolated: true });
    await expectToWork([server], { isolated: true });
  });

  test.for([true, false])('transcribes from a second origin (isolated: %s)', async (isolated) => {
    const second = await serve({ mounts: plainFiles(), cors: true });
    const mounts = { '/weather.opus': join(site, 'public/weather.opus') };
    const first = await serve({ mounts, pages: plainPage(second.origin), csp: policyFor(second.origin), isolated });
    await expectToWork([first, second], { isolated });
  });

  test("starts onnxruntime's threads from a second origin, in a browser without relaxed SIMD", async () => {
    const worker = readFileSync(join(installed(), 'dist/lib/sotto-model.js'), 'utf8');
    const pages = { '/vendor/sotto/sotto-model.js': NO_RELAXED_SIMD + worker };
    const second = await serve({ mounts: plainFiles(), pages, cors: true });
    const mounts = { '/weather.opus': join(site, 'public/weather.opus') };
    const csp = policyFor(second.origin);
    await expectToWork([await serve({ mounts, pages: plainPage(second.origin), csp, isolated: true }), second], {
      isolated: true,
    });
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
  test("transcribes on Vite's development server", async () => {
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

describe('libraries for the Web Speech API', () => {
  const LIBRARIES = ['annyang', 'react', 'react-dom', 'scheduler', 'react-speech-recognition', 'lodash.debounce'];
  const root = join(site, 'voice');
  let speaking: Browser;

  beforeAll(async () => {
    cpSync(join(ROOT, 'tests/fixtures/voice-site'), root, { recursive: true });
    for (const name of LIBRARIES) {
      cpSync(join(ROOT, 'node_modules', name), join(root, 'node_modules', name), { recursive: true });
    }
    await build({ root, configFile: false, logLevel: 'error', build: { minify: false, reportCompressedSize: false } });
    speaking = (await launchWithSpeech()).browser;
    return () => speaking.close();
  });

  async function openSite() {
    const server = await serve({
      mounts: { '/': join(root, 'dist'), '/models/': join(site, 'public/models') },
      csp: policyFor(),
    });
    const { context, faults } = await watchedContext(speaking);
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    // The browser's own recognizer would send the sound to a server.
    await context.addInitScript(() => {
      webkitSpeechRecognition.prototype.start = () => reportError(new Error("The browser's recognizer was started."));
    });
    const page = await context.newPage();
    await page.goto(server.origin);
    return page;
  }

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
