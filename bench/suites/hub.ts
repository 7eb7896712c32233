import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { findChromium } from '../../scripts/chromium.ts';
import { serveHub } from '../../scripts/local-hub.ts';
import { ROOT } from '../../scripts/run.ts';
import { type StaticServer, serveStatic } from '../../scripts/static-server.ts';
import { consoleReporter } from '../../src/cli/report.ts';
import { resolveSource } from '../../src/cli/sources/resolve.ts';
import { writeRandomTurbo } from '../harness/random-turbo.ts';
import { SCRATCH } from '../harness/recordings.ts';
import { fixed, inTurn, type Suite } from '../harness/report.ts';

/** It tells each stage that it reaches by a request. A model of random weights never ends a window, and is stopped. */
const PAGE = `<!doctype html><script type="module">
  import { createTranscriber } from '/lib/sotto.js';
  const { model, hub, transcribes } = Object.fromEntries(new URLSearchParams(location.search));
  let last;
  const say = (stage, text = '') => stage !== last && fetch('/said/' + (last = stage) + '/' + encodeURIComponent(text));
  try {
    const onProgress = ({ stage, progress }) => say(stage === 'convert' && progress === 1 ? 'store' : stage);
    const asr = await createTranscriber({ model, hub, backend: 'wasm', onProgress });
    say('run');
    const options = { language: 'en', words: true, signal: AbortSignal.timeout(60_000) };
    const unlessStopped = (error) => options.signal.aborted || Promise.reject(error);
    const transcript = transcribes && (await asr.transcribe('/story.opus', options).catch(unlessStopped));
    say('end', JSON.stringify([transcript?.segments, transcript?.stats?.tokens, transcript?.stats?.decoderPasses]));
  } catch ({ message }) {
    say('failed', message);
  }
</script>`;

interface Visit {
  /** For each stage: its seconds, and the peak of the tab's resident memory in MB. */
  stages: Record<string, { seconds: number; peak: number }>;
  result: string;
}

function tabMemory(profile: string): number {
  const lines = execFileSync('ps', ['-eww', '-o', 'rss=,args='], { encoding: 'utf8' }).split('\n');
  const tabs = lines.filter((line) => line.includes('--type=renderer') && line.includes(profile));
  return (Math.max(0, ...tabs.map((line) => Number.parseInt(line, 10))) * 1024) / 1e6;
}

/** The browser is not automated, since a tab that is keeps a copy of its downloads for the developer tools. */
async function visit(site: StaticServer, profile: string, query: Record<string, string>): Promise<Visit> {
  site.requests.length = 0;
  const flags = [
    '--headless',
    '--no-sandbox',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    `--user-data-dir=${profile}`,
  ];
  const url = `${site.origin}/?${new URLSearchParams(query)}`;
  const browser = spawn(findChromium() ?? 'chromium', [...flags, url], { stdio: 'ignore' });
  const stages: Visit['stages'] = {};
  try {
    for (let before = performance.now(); browser.exitCode === null; await pause(200)) {
      const said = site.requests.findLast(({ path }) => path.startsWith('/said/'))?.path ?? '';
      const [, stage = 'start', result] = /^\/said\/(\w+)\/(.*)/s.exec(said) ?? [];
      if (stage === 'failed') throw new Error(result);
      if (stage === 'end') return { stages, result };
      const [{ seconds = 0, peak = 0 } = {}, now] = [stages[stage], performance.now()];
      stages[stage] = { seconds: seconds + (now - before) / 1000, peak: Math.max(peak, tabMemory(profile)) };
      before = now;
    }
    throw new Error('The browser closed.');
  } finally {
    if (browser.kill()) await once(browser, 'exit');
  }
}

/** Converting a checkpoint in a tab, from a local hub: its time and memory, and whether it matches the pulled pack. */
export const hub: Suite = async ({ cases = ['base', 'base-one-thread', 'small'] }) => {
  const checkpointOf = (name: string): Promise<string> => resolveSource(name, consoleReporter()).fetch();
  const mounts = {
    '/lib/': join(ROOT, 'dist/lib'),
    '/models/': join(ROOT, 'public/models'),
    '/story.opus': join(ROOT, 'tests/fixtures/audio/story.opus'),
  };
  const runs = await inTurn('hub', cases, async (label) => {
    const [name, oneThread] = label.split('-');
    const folder = name === 'turbo' ? writeRandomTurbo(await checkpointOf('base')) : await checkpointOf(name);
    const local = await serveHub({ [`openai/whisper-${name}`]: { commits: [folder] } });
    const site = await serveStatic({ isolated: !oneThread, pages: { '/': PAGE }, mounts });
    const profile = mkdtempSync(join(SCRATCH, 'profile-'));
    const query = { model: `hf://openai/whisper-${name}`, hub: local.origin };
    try {
      const first = await visit(site, profile, query);
      const later = await visit(site, profile, { ...query, transcribes: 'yes' });
      const pulled =
        name !== 'turbo' && (await visit(site, profile, { model: `/models/${name}/`, transcribes: 'yes' }));
      return {
        name: label,
        first: first.stages,
        later: later.stages,
        isSame: pulled ? pulled.result === later.result : undefined,
        result: later.result,
      };
    } finally {
      local.close();
      await site.close();
    }
  });
  const rows = runs.map(({ name, first, later, isSame }) => {
    const peakOf = (stages: Visit['stages'], ...names: string[]): number =>
      Math.max(...names.map((stage) => stages[stage]?.peak ?? 0));
    const converting = peakOf(first, 'download', 'convert', 'store');
    const running = peakOf(later, 'start', 'prepare', 'run');
    const wait = ['convert', 'store', 'prepare'].reduce((sum, stage) => sum + (first[stage]?.seconds ?? 0), 0);
    return {
      model: name,
      'download, s': fixed(first.download.seconds, 1),
      'from then until ready, s': fixed(wait, 1),
      'peak while converting, MB': fixed(converting, 0),
      'while it then loads, MB': fixed(peakOf(first, 'prepare'), 0),
      'a later visit that loads and transcribes, MB': fixed(running, 0),
      'converting against that': fixed(converting / running, 2),
      'against transcribing alone': fixed(converting / peakOf(later, 'run'), 2),
      "the pulled pack's words and passes": isSame === undefined ? '' : isSame ? 'yes' : 'no',
    };
  });
  return { tables: [{ title: 'A model from the hub', rows }], details: runs };
};
