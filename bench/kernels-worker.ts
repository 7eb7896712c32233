// Times Whisper's networks on the CPU kernels, as the model worker runs them. Speed does not depend on the audio.
import { WINDOW_FRAMES } from '../src/audio/types.ts';
import { createDecoderState, decode, encode, keyBiasFor, rememberAudio } from '../src/networks/whisper.ts';
import type { Pass } from '../src/ops/ops.ts';
import { backendOn } from '../src/ops/simd/backend.ts';
import type { Dot } from '../src/ops/simd/dot.ts';
import type { KernelArguments, KernelName } from '../src/ops/simd/kernels.ts';
import { Machine } from '../src/ops/simd/machine.ts';
import type { Matrix } from '../src/ops/weights.ts';
import { loadPack } from '../src/pack/load.ts';
import { type Arithmetic, measurePeaks, type Peaks } from './kernels-peak.ts';

export interface ProfileRequest {
  pack: string;
  threads: number;
  dot?: Dot;
}

/** One kernel at one shape, summed over a run. */
export interface KernelTime {
  ms: number;
  operations: number;
  arithmetic?: Arithmetic;
}

export interface Stage {
  name: string;
  firstMs: number;
  medianMs: number;
  kernels: Record<string, KernelTime>;
}

export interface Profile {
  dot: Dot;
  threads: number;
  peaks: Peaks;
  loadMs: number;
  memoryBytes: number;
  stages: Stage[];
}

/** The frames of a 3 s clip, with the margin that is encoded after it. */
const SHORT_FRAMES = 182;
const EARLIER_TOKENS = 50;

function describe(name: KernelName, values: number[], dot: Dot): { label: string } & Omit<KernelTime, 'ms'> {
  if (name === 'linear') {
    const [, , , , rows, , depth, , , columns] = values as KernelArguments['linear'];
    const arithmetic = dot === 'widened' ? 'int16' : 'int8';
    return { label: `linear ${depth} → ${columns}`, operations: 2 * rows * depth * columns, arithmetic };
  }
  if (name === 'attendMemory') {
    const [, , rows, , , keys, heads, headWidth] = values as KernelArguments['attendMemory'];
    return { label: name, operations: 4 * rows * keys * heads * headWidth, arithmetic: 'int16' };
  }
  if (name === 'convolveGelu') {
    const [, , rows, , depth, , , columns] = values as KernelArguments['convolveGelu'];
    return { label: name, operations: 2 * rows * depth * columns, arithmetic: 'float' };
  }
  return { label: name, operations: 0 };
}

/** Repeats `work`, and reports its median run. */
async function timeStage(
  machine: Machine,
  name: string,
  repeats: number,
  work: () => Promise<unknown>,
): Promise<Stage> {
  const runs: { ms: number; kernels: Stage['kernels'] }[] = [];
  for (let repeat = 0; repeat < repeats; repeat++) {
    const jobs: [KernelName, number[], number][] = [];
    machine.run = (kernel, tasks, values) => {
      const start = performance.now();
      Machine.prototype.run.call(machine, kernel, tasks, values);
      jobs.push([kernel, values, performance.now() - start]);
    };
    const start = performance.now();
    await work();
    const run: (typeof runs)[number] = { ms: performance.now() - start, kernels: {} };
    for (const [kernel, values, ms] of jobs) {
      const { label, operations, arithmetic } = describe(kernel, values, machine.dot);
      const sum = run.kernels[label] ?? { ms: 0, operations: 0 };
      run.kernels[label] = { ms: sum.ms + ms, operations: sum.operations + operations, arithmetic };
    }
    runs.push(run);
  }
  const median = runs.toSorted((a, b) => a.ms - b.ms)[Math.floor(repeats / 2)];
  return { name, firstMs: runs[0].ms, medianMs: median.ms, kernels: median.kernels };
}

function passOf(count: number, first: number): Pass {
  const rows = Array.from({ length: count }, (_, index) => {
    const slot = first + index;
    return { token: 1000 + slot, position: slot, slot, visible: [...Array(slot + 1).keys()], filter: 0, probe: 0 };
  });
  return { rows, scored: count, topK: 1 };
}

async function profile({ pack, threads, dot }: ProfileRequest): Promise<Profile> {
  const { weights } = await loadPack(pack);
  const { melBins, vocabulary, textPositions } = weights.dimensions;
  const start = performance.now();
  const machine = await Machine.start(threads, dot);
  const backend = backendOn(machine);
  const state = createDecoderState(weights, textPositions);
  const encoder = await backend.compileEncoder((ops) => encode(ops, weights));
  const remember = await backend.compile((ops) => rememberAudio(ops, weights, state));
  const banned = new Uint8Array(vocabulary);
  const decoder = await backend.compile((ops) => ({ best: ops.select(decode(ops, weights, state), banned) }));
  const loadMs = performance.now() - start;

  const stages: Stage[] = [];
  for (const [audio, frames] of [
    ['3 s', SHORT_FRAMES],
    ['30 s', WINDOW_FRAMES],
  ] as const) {
    const time = async (name: string, repeats: number, work: () => Promise<unknown>): Promise<void> => {
      stages.push(await timeStage(machine, `${audio}: ${name}`, repeats, work));
    };
    const data = new Float32Array(2 * frames * melBins).map((_, index) => Math.sin(index * index));
    const mel = { rows: 2 * frames, width: melBins, data };
    const keyBias = keyBiasFor(frames, weights.tail);
    let features: Matrix = mel;
    await time('encoder', 5, async () => {
      features = (await encoder.run({ inputs: { mel, keyBias } })).features;
    });
    await time('keys and values', 5, () => remember.run({ inputs: { features, keyBias } }));
    await decoder.run({ pass: passOf(EARLIER_TOKENS, 0) });
    for (const rows of frames === WINDOW_FRAMES ? [1, 4, 8, 16] : [1, 16]) {
      const pass = passOf(rows, EARLIER_TOKENS);
      await time(`${rows}-row pass`, 31, () => decoder.run({ pass }));
    }
  }
  await backend.dispose();
  const memoryBytes = machine.heap.bytes.length;
  return { dot: machine.dot, threads: machine.threads, peaks: await measurePeaks(), loadMs, memoryBytes, stages };
}

self.onmessage = ({ data }: MessageEvent<ProfileRequest>) => profile(data).then(self.postMessage, reportError);
