// Finds how much of a real transcription could spread over more threads than this machine has.
import { Recognizer } from '../src/decoding/recognizer.ts';
import type { WindowRequest } from '../src/decoding/types.ts';
import { compileModel } from '../src/model/model.ts';
import { backendOn } from '../src/ops/simd/backend.ts';
import { Machine } from '../src/ops/simd/machine.ts';
import { loadPack } from '../src/pack/load.ts';
import { encoderOn } from '../src/workers/processor.ts';
import { readWindows } from './workers/source-model.ts';

export interface SerialRequest {
  pack: string;
  recording: string;
  /** Work is cut into tasks as for this many threads, and then run on one. */
  threads: number;
}

/** Means for one window. */
export interface SerialProfile {
  ms: number;
  javaScriptMs: number;
  /** In jobs of one task. */
  unsharedMs: number;
  jobs: number;
  /** If each job's tasks were dealt out evenly, and threads waited for nothing else. */
  projectedMs: number;
}

const WINDOWS = 3;
const REQUEST: WindowRequest = {
  language: 'en',
  task: 'transcribe',
  decoding: 'auto',
  beams: 1,
  prompt: '',
  phrases: '',
  history: { seconds: {} },
};

async function profile({ pack: url, recording, threads }: SerialRequest): Promise<SerialProfile> {
  const pack = await loadPack(new URL(url, location.href).href);
  const machine = Object.assign(await Machine.start(1), { threads });
  const backend = backendOn(machine);
  const recognizer = new Recognizer(pack, await compileModel(pack, backend, await encoderOn(backend, pack.weights)));
  await recognizer.fetch(REQUEST);
  const [warmUp, ...windows] = await readWindows(recording, pack.weights.dimensions.melBins, 1 + WINDOWS);
  await recognizer.recognize([warmUp], REQUEST, {});

  const jobs: { tasks: number; ms: number }[] = [];
  machine.run = (kernel, tasks, values) => {
    const start = performance.now();
    Machine.prototype.run.call(machine, kernel, tasks, values);
    if (tasks > 0) jobs.push({ tasks, ms: performance.now() - start });
  };
  const start = performance.now();
  for (const window of windows) await recognizer.recognize([window], REQUEST, {});
  const ms = (performance.now() - start) / windows.length;
  const inJobs = (shareOf: (tasks: number) => number): number =>
    jobs.reduce((sum, job) => sum + job.ms * shareOf(job.tasks), 0) / windows.length;
  const javaScriptMs = ms - inJobs(() => 1);
  return {
    ms,
    javaScriptMs,
    unsharedMs: inJobs((tasks) => Number(tasks === 1)),
    jobs: jobs.length / windows.length,
    projectedMs: javaScriptMs + inJobs((tasks) => Math.ceil(tasks / threads) / tasks),
  };
}

self.onmessage = ({ data }: MessageEvent<SerialRequest>) => profile(data).then(self.postMessage, reportError);
