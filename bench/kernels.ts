// Profiles the CPU kernels in Chromium: npx tsx bench/kernels.ts [--model base] [--threads N] [--tile wide] [--plain]
// With --sparse, compares ProbSparse attention with dense attention instead.
// With --serial FILE, a recording in the speech folder, finds how much of its work would spread over the threads.
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { TILES } from '../src/ops/simd/kernels.ts';
import { askWorker } from './harness/worker.ts';
import type { SerialProfile } from './kernels-serial-worker.ts';
import type { Comparison } from './kernels-sparse-worker.ts';
import type { Profile, ProfileRequest } from './kernels-worker.ts';

function print({ tile, threads, peak, loadMs, memoryBytes, stages }: Profile): void {
  console.log(`Threads: ${threads}. Tile: ${tile}. One thread's product in cache: ${peak.toFixed(0)} GOPS.`);
  console.log(`Starting and packing: ${loadMs.toFixed(0)} ms. Memory: ${(memoryBytes / 1e6).toFixed(0)} MB.`);
  const line = (label: string, ms: number, note = ''): void =>
    console.log(`${label.padEnd(28)}${ms.toFixed(2).padStart(8)} ms  ${note}`.trimEnd());
  for (const { name, firstMs, medianMs, kernels } of stages) {
    console.log();
    line(name, medianMs, `(first run ${firstMs.toFixed(1)} ms)`);
    const times = Object.entries(kernels).sort(([, a], [, b]) => b.ms - a.ms);
    for (const [label, { ms, operations }] of times) {
      line(`  ${label}`, ms, operations ? `${(operations / ms / 1e6).toFixed(0).padStart(4)} GOPS` : '');
    }
    line('  JavaScript', medianMs - times.reduce((sum, [, { ms }]) => sum + ms, 0));
  }
}

function printComparisons(comparisons: Comparison[]): void {
  console.log(
    '| frames | rows | queries chosen | ProbSparse | dense | dense ÷ ProbSparse |\n|---|---|---|---|---|---|',
  );
  for (const { frames, rows, chosen, sparseMs, denseMs } of comparisons) {
    const times = [sparseMs, denseMs].map((ms) => `${ms.toFixed(2)} ms`);
    console.log(`| ${[frames, rows, chosen, ...times, (denseMs / sparseMs).toFixed(1)].join(' | ')} |`);
  }
}

function printSerial({ ms, javaScriptMs, unsharedMs, jobs, projectedMs }: SerialProfile): void {
  const share = (part: number): string => `${part.toFixed(0)} ms (${((100 * part) / ms).toFixed(1)}%)`;
  console.log(`A window takes ${ms.toFixed(0)} ms on one thread, in ${jobs.toFixed(0)} jobs.`);
  console.log(`JavaScript: ${share(javaScriptMs)}. Jobs of one task: ${share(unsharedMs)}.`);
  console.log(`${threads} threads would be at most ${(ms / projectedMs).toFixed(1)}× as fast.`);
}

const { values } = parseArgs({
  options: {
    model: { type: 'string', default: 'base' },
    threads: { type: 'string', default: String(availableParallelism()) },
    tile: { type: 'string' },
    plain: { type: 'boolean' },
    serial: { type: 'string' },
    sparse: { type: 'boolean' },
  },
});
const threads = Number(values.threads);
const tile = TILES.find((name) => name === values.tile);
if (!Number.isInteger(threads) || threads < 1) throw new Error('--threads takes a whole number, 1 or more.');
if (values.tile && !tile) throw new Error(`--tile takes ${TILES.join(' or ')}.`);
const request: ProfileRequest = {
  pack: `/models/${values.model}/`,
  threads,
  tile,
  ...(values.plain && { build: 'plain' }),
};
if (values.sparse) printComparisons(await askWorker('bench/kernels-sparse-worker.ts', threads));
else if (values.serial) {
  printSerial(await askWorker('bench/kernels-serial-worker.ts', { ...request, recording: `/speech/${values.serial}` }));
} else print(await askWorker('bench/kernels-worker.ts', request));
