// A user's project outside the checkout, and a visitor to its page.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/run.ts';
import { serveStatic } from '../../scripts/static-server.ts';

export const SAID = /^The weather is very nice today\.?$/;

/** Without what npm and vitest put there, so that programs behave as in a user's terminal. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV$|NODE_PATH$|INIT_CWD$)/.test(name)),
);
// PyTorch's threads would spin while they wait, and crawl beside the other tests.
env.OMP_WAIT_POLICY = 'PASSIVE';

export async function run(cwd, command, ...args) {
  try {
    const { stdout, stderr } = await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 });
    return stdout + stderr;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** The tarball of dist/, which `npm test` has built already. */
export async function packInto(folder) {
  const name = await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', folder);
  return join(folder, name.trim());
}

export const install = (folder, ...packages) =>
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);

export async function serve(options) {
  const server = await serveStatic(options);
  onTestFinished(server.close);
  return server;
}

/** The policy of docs/hosting.md. Browsers tell the server of each breach, in workers too. */
export const policyFor = (origin = '') =>
  `default-src 'none'; script-src 'self' ${origin} 'wasm-unsafe-eval'; worker-src 'self' ${origin} blob:; ` +
  `connect-src 'self' ${origin}; img-src 'self'; report-uri /breach`;

/** A repository of the working tree as it is now, which has no node_modules and no dist. */
export async function repositoryOfCheckout(folder) {
  const files = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  await run(folder, 'git', 'init', '--quiet');
  await run(folder, 'git', 'add', '--all');
  const author = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  await run(folder, 'git', ...author.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '--message=Snapshot');
  return folder;
}

/** Files of 2 s each, which between them need every on-demand decoder. */
const RARE_FORMATS = ['adpcm.wav', 'alac.caf', 'ima4.aifc', 'sound.wma', 'sound.ac3', 'sound.mp2', 'narrow.amr'];

export async function siteWith(folder, dependency) {
  mkdirSync(join(folder, 'public'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ name: 'site', private: true, type: 'module' }));
  cpSync(join(ROOT, 'tests/fixtures/audio/weather.opus'), join(folder, 'public/weather.opus'));
  const rare = RARE_FORMATS.map((name) => readFileSync(join(ROOT, 'tests/fixtures/audio', name)));
  writeFileSync(join(folder, 'public/rare.dat'), Buffer.concat(rare));
  await install(folder, dependency);
  return folder;
}

export const pageWith = (script) =>
  `<!doctype html><html lang="en"><title>Site</title><sotto-transcriber></sotto-transcriber>
<output></output><script type="module" src="${script}"></script>`;

/** Uses both entry points, both workers, the decoders and the worklet, and writes what came of it into the page. */
export const scriptWith = ({ api, element, model }) => `
import { createTranscriber, SottoError } from '${api}';
import '${element}';

async function use() {
  const element = document.querySelector('sotto-transcriber');
  element.model = '${model}absent/';
  const fault = await element.transcribe('/weather.opus').catch((error) => error);
  element.remove();

  const asr = await createTranscriber({ model: '${model}' });
  const { text } = await asr.transcribe('/weather.opus');
  // A start beyond the end has it decoded, and spares the model.
  const joined = await asr.transcribe(await (await fetch('${model}../../rare.dat')).blob(), { start: 60 });
  const rare = [Math.floor(joined.duration), ...joined.warnings];
  const context = new AudioContext();
  const live = await asr.listen(context.createMediaStreamDestination().stream);
  const silence = (await live.stop()).text;
  return { text, rare, silence, oneCopy: fault instanceof SottoError, isolated: crossOriginIsolated };
}

use()
  .catch((error) => ({ error: String(error) }))
  .then((result) => { document.querySelector('output').textContent = JSON.stringify(result); });
`;

/** Opens a page in a fresh profile, and tells what its script found and all that the browser saw. */
export async function visit(browser, url) {
  const context = await browser.newContext();
  const seen = { origins: new Set(), errors: [], workers: [] };
  try {
    context.on('request', (request) => seen.origins.add(new URL(request.url()).origin));
    const page = await context.newPage();
    page.on('worker', (worker) => seen.workers.push(worker.url()));
    page.on('console', (message) => {
      if (message.type() === 'error' && !/favicon\.ico|\/absent\//.test(message.location().url + message.text()))
        seen.errors.push(message.text());
    });
    const crashed = new Promise((_, fail) => page.on('pageerror', fail));
    const finished = page
      .goto(url)
      .then(() => page.locator('body > output:not(:empty)').textContent({ timeout: 120_000 }));
    return { result: JSON.parse(await Promise.race([finished, crashed])), ...seen };
  } catch (error) {
    throw new Error([error.message, ...seen.errors].join('\n'));
  } finally {
    await context.close();
  }
}
