// Times builds of the library in WebKitGTK, and weighs the page's process:
//   npx tsx bench/webkit.ts [--model base] [--audio FILE] [--runs 5] [--rounds 2] [--chromium] dist/lib OTHER_LIB…
// With --chromium, the first build is also timed in Chromium.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { chromium } from 'playwright-core';
import { launchOptions } from '../scripts/chromium.ts';
import { ROOT } from '../scripts/run.ts';
import { serveStatic } from '../scripts/static-server.ts';
import { launchWebKit } from '../scripts/webkit.ts';
import { toMarkdown } from '../src/benchmark/report.ts';
import { fixed, median } from './harness/report.ts';

interface Run {
  loadMs: number;
  firstMs: number;
  warmMs: number[];
  text: string;
  memory?: { now: number; peak: number };
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    model: { type: 'string', default: 'base' },
    audio: { type: 'string', default: join(ROOT, 'tests/fixtures/audio/story.opus') },
    runs: { type: 'string', default: '5' },
    rounds: { type: 'string', default: '2' },
    chromium: { type: 'boolean' },
  },
});
const libraries = positionals.length > 0 ? positionals : ['dist/lib'];

const MEASURE = `
  const timed = async (work) => {
    const start = performance.now();
    return [await work(), performance.now() - start];
  };
  const { createTranscriber } = await import('/lib/sotto.js');
  const clip = await (await fetch('/clip.wav')).blob();
  const [asr, loadMs] = await timed(() => createTranscriber({ model: '/models/${values.model}/', backend: 'wasm' }));
  const [{ text }, firstMs] = await timed(() => asr.transcribe(clip));
  const warmMs = [];
  while (warmMs.length < ${Number(values.runs)}) warmMs.push((await timed(() => asr.transcribe(clip)))[1]);
  window.kept = asr;
  return { loadMs, firstMs, warmMs, text };`;

async function inWebKit(url: string): Promise<Run> {
  const browser = await launchWebKit();
  try {
    await browser.goto(url);
    return { ...(await browser.evaluate<Run>(MEASURE)), memory: browser.memory() };
  } finally {
    await browser.close();
  }
}

async function inChromium(url: string): Promise<Run> {
  const browser = await chromium.launch(launchOptions([]));
  const page = await browser.newPage();
  await page.goto(url);
  return page.evaluate<Run>(`(async () => {${MEASURE}})()`).finally(() => browser.close());
}

// Older builds cannot read anything but WAV in this browser.
const folder = mkdtempSync(join(tmpdir(), 'sotto-bench-'));
execFileSync('ffmpeg', ['-v', 'error', '-i', values.audio, '-ar', '16000', '-ac', '1', join(folder, 'clip.wav')]);
const cases = [
  ...libraries.map((library) => ({ library, browser: 'WebKitGTK', open: inWebKit, runs: [] as Run[] })),
  ...(values.chromium ? [{ library: libraries[0], browser: 'Chromium', open: inChromium, runs: [] as Run[] }] : []),
];
for (let round = 0; round < Number(values.rounds); round++) {
  for (const { library, open, runs } of cases) {
    const mounts = { '/': folder, '/lib/': library, '/models/': join(ROOT, 'public/models') };
    const server = await serveStatic({ isolated: true, mounts, pages: { '/': '<!doctype html><title>Bench</title>' } });
    runs.push(await open(`${server.origin}/`).finally(server.close));
  }
}
rmSync(folder, { recursive: true });

const warmOf = (runs: Run[]): number => median(runs.flatMap(({ warmMs }) => warmMs));
const rows = cases.map(({ library, browser, runs }) => ({
  library,
  browser,
  'load, ms': fixed(median(runs.map(({ loadMs }) => loadMs)), 0),
  'first clip, ms': fixed(median(runs.map(({ firstMs }) => firstMs)), 0),
  'warm clip, ms': fixed(warmOf(runs), 0),
  'the first row against it': fixed(warmOf(cases[0].runs) / warmOf(runs), 2),
  'memory after, MB': fixed(median(runs.flatMap(({ memory }) => memory?.now ?? [])), 0),
  'peak, MB': fixed(median(runs.flatMap(({ memory }) => memory?.peak ?? [])), 0),
  "the first row's text": runs[0].text === cases[0].runs[0].text ? 'yes' : 'no',
}));
console.log(toMarkdown([{ title: `${values.model} on the processor`, rows }]));
