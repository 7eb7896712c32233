import { execFileSync } from 'node:child_process';
import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'vite';
import type * as Compiler from '../../scripts/assemblyscript.ts';
import { lazyModules } from '../../scripts/build/lazy-modules.ts';
import { ROOT } from '../../scripts/run.ts';
import type { Table } from '../../src/benchmark/report.ts';
import { type Browser, withBrowser } from '../harness/browser.ts';
import { readConversations } from '../harness/conversations.ts';
import { SCRATCH } from '../harness/recordings.ts';
import { fixed, inTurn, median, type Row, type Suite } from '../harness/report.ts';
import { oneOf } from '../harness/settings.ts';

const CASES = ['speed', 'memory'] as const;
const CHECKOUT = 'sotto:';
const FIXTURES = join(ROOT, 'tests/fixtures/audio');
const FLAGS = ['--js-flags=--expose-gc', '--enable-precise-memory-info'];
const EARLY_SHARE = 0.1;

/** How ffmpeg makes the files that are timed. The two channels differ, so that each has to be decoded. */
const STEREO = '-af pan=stereo|c0=c0|c1=0.7*c0,adelay=0|7';
const TIMED_FILES: Record<string, string> = {
  'stereo-44k.mp3': `${STEREO} -ar 44100 -b:a 128k`,
  'mono-48k.mp3': '-ar 48000 -b:a 64k',
  'stereo-48k.m4a': `${STEREO} -ar 48000 -b:a 128k -aac_coder fast`,
  'mono-44k.m4a': '-ar 44100 -b:a 64k -aac_coder fast',
  'stereo-44k.wav': `${STEREO} -ar 44100`,
  'mono.opus': '-c copy',
};
const HELPED_FILES = ['stereo-44k.mp3', 'stereo-48k.m4a'];
const TIMED_RUNS = 3;

/** How ffmpeg makes the files whose memory is watched. It cannot encode AMR, so that is copied. */
const LONG_FILES: Record<string, string> = {
  'sound.mp3': '-ar 22050',
  'sound.mp2': '-b:a 32k',
  'sound.ac3': '-ar 32000 -b:a 32k',
  'sound.amr': '-c copy',
  'sound.aiff': '',
  'alac.caf': '-c:a alac',
  'alac.m4a': '-c:a alac',
  'adpcm.wav': '-c:a adpcm_ima_wav',
  'flac.oga': '',
  'sound.wma': '-b:a 32k',
  'mp3.avi': '-c:a libmp3lame',
};

/** Encodes a minute of `source`, and repeats it. */
function makeFile(name: string, source: string, options: string, minutes: number): string {
  const ffmpeg = (...args: string[]): unknown => execFileSync('ffmpeg', ['-v', 'error', '-nostdin', '-y', ...args]);
  const [minute, whole] = [join(SCRATCH, `minute-${name}`), join(SCRATCH, name)];
  ffmpeg('-stream_loop', '29', '-i', source, '-t', '60', ...options.split(' ').filter(Boolean), minute);
  writeFileSync(`${minute}.txt`, `file '${minute}'\n`.repeat(Math.ceil(minutes)));
  ffmpeg('-f', 'concat', '-safe', '0', '-i', `${minute}.txt`, '-c', 'copy', whole);
  return whole;
}

/** The page's side names every file of the library. Those of the model are not needed, and are slow to build. */
const withoutModel: Plugin = {
  name: 'without-model',
  enforce: 'pre',
  resolveId: (id) => (/workers\/model|onnxruntime-web/.test(id) ? '\0unused' : undefined),
  load: (id) => (id === '\0unused' ? "export default ''" : undefined),
};

/** Builds a module of a checkout, and gives its address. */
async function bundle(root: string, input: string, name: string): Promise<string> {
  const { assemblyScript }: typeof Compiler = await import(pathToFileURL(join(root, 'scripts/assemblyscript.ts')).href);
  await build({
    configFile: false,
    root,
    base: './',
    publicDir: false,
    logLevel: 'error',
    plugins: [assemblyScript(), withoutModel],
    worker: { format: 'es', plugins: () => [assemblyScript(), lazyModules()] },
    build: {
      outDir: join(SCRATCH, name),
      modulePreload: false,
      assetsInlineLimit: 0,
      rolldownOptions: {
        input: join(root, input),
        preserveEntrySignatures: 'strict',
        output: { entryFileNames: 'main.js' },
      },
    },
  });
  return `/made/${name}/main.js`;
}

/** A checkout's `AudioHost`, and the number of cores that it is told of. */
interface Contender {
  reader: string;
  host: string;
  cores: number;
}

function timeFile(browser: Browser, main: string, path: string, { host, cores }: Contender) {
  return browser.inTab(undefined, async ({ page }) => {
    await page.setInputFiles('input', path);
    await page.evaluate(
      `import('${main}').then(async (main) => { self.read = await main.windowsOfPicked('${host}', ${cores}); })`,
    );
    const runs = await inTurn(path, Array(TIMED_RUNS).fill(0), async () => {
      const read = () => page.evaluate<{ seconds: number; windows: number; ms: number }>('read()');
      const { result, processorMs } = await browser.timeProcessor(read);
      return { ...result, processorMs };
    });
    return {
      windows: runs[0].windows,
      cost: median(runs.map(({ processorMs, seconds }) => processorMs / seconds)),
      speed: median(runs.map(({ ms, seconds }) => (1000 * seconds) / ms)),
    };
  });
}

/** From a file's bytes to its windows of log-mel, beside another checkout if one is given. */
async function speed(main: string, minutes: number, checkout?: string): Promise<Table> {
  const hostOf = (root: string, name: string) => bundle(resolve(root), 'src/client/audio-host.ts', name);
  const host = await hostOf(ROOT, 'host');
  const contenders: Contender[] = [{ reader: 'one worker', host, cores: 1 }];
  contenders.push({ reader: 'with a helper', host, cores: 4 });
  if (checkout) contenders.push({ reader: checkout, host: await hostOf(checkout, 'other-host'), cores: 1 });
  const [{ path: source }] = readConversations('talk/eval');
  const rows: Row[] = [];
  await withBrowser(async (browser) => {
    for (const [file, options] of Object.entries(TIMED_FILES)) {
      const path = makeFile(file, source, options, minutes);
      const chosen = contenders.filter(({ cores }) => cores === 1 || HELPED_FILES.includes(file));
      const results = await inTurn(file, chosen, (contender) => timeFile(browser, main, path, contender));
      for (const [index, { windows, cost, speed }] of results.entries()) {
        rows.push({
          file,
          reader: chosen[index].reader,
          windows,
          'processor ms a second of sound': fixed(cost, 2),
          "× one worker's": fixed(cost / results[0].cost, 2),
          '× real time': fixed(speed, 0),
        });
      }
      rmSync(path);
    }
  });
  return { title: `${minutes} minutes of conversation to windows of log-mel, median of ${TIMED_RUNS} runs`, rows };
}

/** Memory early and late in one long file of each kind, while it is only decoded. */
async function memory(main: string, minutes: number): Promise<Table> {
  const rows = await inTurn('reader', Object.keys(LONG_FILES), async (name) => {
    const source = join(FIXTURES, name.endsWith('.amr') ? 'narrow.amr' : 'reference.wav');
    const path = makeFile(name, source, LONG_FILES[name], minutes + 1);
    const row = await withBrowser(
      (browser) =>
        browser.inTab(undefined, async ({ page }) => {
          await page.setInputFiles('input', path);
          await page.evaluate(`import('${main}').then(async (main) => { self.read = await main.openPicked(); })`);
          const stateAt = async (share: number) => ({
            ...(await page.evaluate<{ heap: number }>(`read(${share * minutes * 60})`)),
            resident: await browser.tabMemory(),
          });
          const [early, late] = [await stateAt(EARLY_SHARE), await stateAt(1)];
          return {
            file: name,
            'size, MB': fixed(statSync(path).size / 1e6, 0),
            'heap early, MB': fixed(early.heap, 1),
            'heap at the end, MB': fixed(late.heap, 1),
            'resident early, MB': fixed(early.resident, 0),
            'resident at the end, MB': fixed(late.resident, 0),
          };
        }),
      FLAGS,
    );
    rmSync(path);
    return row;
  });
  return { title: `The reader alone, after ${EARLY_SHARE * minutes} and ${minutes} minutes`, rows };
}

/** The speed and the memory of reading files, with no model. */
export const reader: Suite = async ({ minutes: [minutes] = [], cases, peers = [] }) => {
  const chosen = cases?.map((name) => oneOf('case', name, CASES)) ?? CASES;
  const checkout = peers.find((peer) => peer.startsWith(CHECKOUT))?.slice(CHECKOUT.length);
  const main = await bundle(ROOT, 'bench/workers/reader.ts', 'reader');
  const tables = await inTurn('reader', chosen, (name) =>
    name === 'speed' ? speed(main, minutes ?? 5, checkout) : memory(main, minutes ?? 180),
  );
  return { tables, details: undefined };
};
