// Profiles the CPU kernels in Chromium: npx tsx bench/kernels.ts [--model base] [--threads N] [--dot widened]
// With --sparse, compares ProbSparse attention with dense attention instead.
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { DOTS } from '../src/ops/simd/dot.ts';
import { askWorker } from './harness/worker.ts';
import type { Comparison } from './kernels-sparse-worker.ts';
import type { Profile, ProfileRequest } from './kernels-worker.ts';

function print({ dot, threads, peaks, loadMs, memoryBytes, stages }: Profile): void {
  const rates = Object.entries(peaks).map(([arithmetic, peak]) => `${arithmetic} ${peak.toFixed(0)}`);
  console.log(`Threads: ${threads}. Byte products: ${dot}. One thread's peak, in GOPS: ${rates.join(', ')}.`);
  console.log(`Starting and packing: ${loadMs.toFixed(0)} ms. Memory: ${(memoryBytes / 1e6).toFixed(0)} MB.`);
  const line = (label: string, ms: number, note = ''): void =>
    console.log(`${label.padEnd(28)}${ms.toFixed(2).padStart(8)} ms  ${note}`.trimEnd());
  for (const { name, firstMs, medianMs, kernels } of stages) {
    console.log();
    line(name, medianMs, `(first run ${firstMs.toFixed(1)} ms)`);
    const times = Object.entries(kernels).sort(([, a], [, b]) => b.ms - a.ms);
    for (const [label, { ms, operations, arithmetic }] of times) {
      const rate = operations / ms / 1e6;
      const share =
        arithmetic && `${((100 * rate) / (threads * peaks[arithmetic])).toFixed(0)}% of the ${arithmetic} peak`;
      line(`  ${label}`, ms, share && `${rate.toFixed(0).padStart(4)} GOPS, ${share}`);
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

const { values } = parseArgs({
  options: {
    model: { type: 'string', default: 'base' },
    threads: { type: 'string', default: String(availableParallelism()) },
    dot: { type: 'string' },
    sparse: { type: 'boolean' },
  },
});
const threads = Number(values.threads);
const dot = DOTS.find((name) => name === values.dot);
if (!Number.isInteger(threads) || threads < 1) throw new Error('--threads takes a whole number, 1 or more.');
if (values.dot && !dot) throw new Error(`--dot takes one of ${DOTS.join(', ')}.`);
const request: ProfileRequest = { pack: `/models/${values.model}/`, threads, dot };
if (values.sparse) printComparisons(await askWorker('bench/kernels-sparse-worker.ts', threads));
else print(await askWorker('bench/kernels-worker.ts', request));
