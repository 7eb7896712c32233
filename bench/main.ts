import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { findChromium } from '../scripts/chromium.ts';
import { pullPack, ROOT, runScript } from '../scripts/run.ts';
import { ensureLavapipe, ensureTools } from '../scripts/tools.ts';
import { toMarkdown } from '../src/benchmark/report.ts';
import { messageOf } from '../src/errors.ts';
import { OPTIONS_HELP, oneOf, parseCommandLine } from './harness/settings.ts';
import { align, alignWorld } from './suites/align.ts';
import { backends } from './suites/backends.ts';
import { biasing } from './suites/biasing.ts';
import { bundle } from './suites/bundle.ts';
import { ceiling } from './suites/ceiling.ts';
import { commands } from './suites/commands.ts';
import { compact } from './suites/compact.ts';
import { drafts } from './suites/drafts.ts';
import { gpu } from './suites/gpu.ts';
import { gpuCalls, gpuMemory } from './suites/gpu-counts.ts';
import { gpuLaunches } from './suites/gpu-launches.ts';
import { hub } from './suites/hub.ts';
import { integers } from './suites/integers.ts';
import { languages } from './suites/languages.ts';
import { listLoad } from './suites/list-load.ts';
import { listTime } from './suites/list-time.ts';
import { live } from './suites/live.ts';
import { long } from './suites/long.ts';
import { memory } from './suites/memory.ts';
import { microphone } from './suites/microphone.ts';
import { names } from './suites/names.ts';
import { phrases } from './suites/phrases.ts';
import { reader } from './suites/reader.ts';
import { speakers } from './suites/speakers.ts';
import { speed } from './suites/speed.ts';
import { switching } from './suites/switching.ts';
import { talk } from './suites/talk.ts';
import { tasks } from './suites/tasks.ts';
import { wer } from './suites/wer.ts';
import { words } from './suites/words.ts';
import { world } from './suites/world.ts';

const SUITES = {
  wer,
  speed,
  backends,
  long,
  talk,
  speakers,
  languages,
  world,
  compact,
  drafts,
  switching,
  words,
  align,
  'align-world': alignWorld,
  commands,
  memory,
  hub,
  reader,
  live,
  microphone,
  biasing,
  names,
  'list-time': listTime,
  'list-load': listLoad,
  phrases,
  gpu,
  'gpu-memory': gpuMemory,
  'gpu-calls': gpuCalls,
  'gpu-launches': gpuLaunches,
  ceiling,
  bundle,
  tasks,
  integers,
};
const NAMES = Object.keys(SUITES) as (keyof typeof SUITES)[];
const HELP = `Usage: npm run bench -- [suite…] [options]

Measures dist/lib in Chromium, on the speech in SOTTO_SPEECH. Prints Markdown, and writes JSON to bench/results/.
Suites: ${NAMES.join(', ')}. With none named: wer and speed.
${OPTIONS_HELP}`;

function describeMachine(): string {
  const version = execFileSync(findChromium() ?? 'chromium', ['--version'], { encoding: 'utf8', stdio: 'pipe' });
  return `${availableParallelism()} cores of ${cpus()[0]?.model}, ${/^\D*[\d.]+/.exec(version)?.[0]}`;
}

async function main(args: string[]): Promise<void> {
  const { suites, settings, build, help } = parseCommandLine(args);
  if (help) return console.log(HELP);
  const chosen = (suites.length ? suites : ['wer', 'speed']).map((name) => oneOf('suite', name, NAMES));
  const { model, backend } = settings.sotto;
  ensureTools(['chromium', 'ffmpeg']);
  ensureLavapipe();
  if (!existsSync(join(ROOT, 'public/models', model, 'manifest.json'))) pullPack(model);
  if (build) runScript('scripts/build.ts', ['lib']);
  const machine = describeMachine();
  const folder = join(ROOT, 'bench/results');
  mkdirSync(folder, { recursive: true });
  console.log(`## ${model} on ${backend}: ${machine}\n`);
  for (const suite of chosen) {
    const started = new Date().toISOString();
    const report = await SUITES[suite](settings);
    const file = join(folder, `${suite}-${model}-${started.replaceAll(':', '')}.json`);
    writeFileSync(file, JSON.stringify({ version: 1, suite, started, machine, settings, ...report }, null, 1));
    console.log(toMarkdown(report.tables));
    console.error(`Wrote ${file}`);
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
