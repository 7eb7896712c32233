// Times each tile and each count of threads in Chromium, and shows which ones the kernels choose:
//   npx tsx bench/tuning.ts [--model base] [--threads N] [--seconds 10] [--turns 5]
// The tiles run on at most one thread a core. More threads than cores stand for a browser that reports too many.
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { toMarkdown } from '../src/benchmark/report.ts';
import { fixed, median } from './harness/report.ts';
import { askWorker } from './harness/worker.ts';
import type { Trial, Tuning, TuningRequest } from './tuning-worker.ts';

const FRAMES_A_SECOND = 50;

const { values } = parseArgs({
  options: {
    model: { type: 'string', default: 'base' },
    threads: { type: 'string', default: String(availableParallelism()) },
    seconds: { type: 'string', default: '10' },
    turns: { type: 'string', default: '5' },
  },
});

function countOf(option: 'threads' | 'seconds' | 'turns', most: number): number {
  const count = Number(values[option]);
  if (Number.isInteger(count) && count >= 1 && count <= most) return count;
  throw new Error(`--${option} takes a whole number from 1 to ${most}.`);
}

const { tiles, threads, chosen } = await askWorker<TuningRequest, Tuning>('bench/tuning-worker.ts', {
  pack: `/models/${values.model}/`,
  threads: countOf('threads', 64),
  frames: countOf('seconds', 30) * FRAMES_A_SECOND,
  turns: countOf('turns', 1000),
});

const tableOf = (heading: string, trials: Trial[]) => ({
  title: `${values.model} on ${values.seconds} s of audio, by ${heading}: median ms`,
  rows: trials.map(({ choice, ms }) => ({
    [heading]: choice,
    ...Object.fromEntries(Object.entries(ms).map(([stage, times]) => [stage, fixed(median(times), 1)])),
  })),
});
console.log(toMarkdown([tableOf('tile', tiles), ...(threads.length > 0 ? [tableOf('threads', threads)] : [])]));
console.log(`Chosen: the ${chosen.tile} tile, ${chosen.long} threads for the encoder, and ${chosen.short} for passes.`);
