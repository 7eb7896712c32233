// One step of a bundle's measurement, named in the address. It posts all its Markdown to run.py whenever that grows.
import { proxy, wrap } from 'comlink';
import { fixed, type Row, type Table, toMarkdown } from '../../src/benchmark/report.ts';
import type { BenchmarkWorker } from '../../src/benchmark/worker.ts';
import { messageOf } from '../../src/errors.ts';
import { probeAdapter } from '../../src/ops/webgpu/device.ts';
import { bare, errorRate } from '../harness/alignment.ts';
import { type EngineSpec, fetchOk } from '../page/engine.ts';
import { backendReason, load, type Timed, time } from '../page/main.ts';

/** A served recording. */
export interface Speech {
  url: string;
  reference: string;
  seconds: number;
}

/** What is transcribed. A software adapter gets less, so that it ends in time. */
export interface Material {
  model: string;
  hardware: { clips: Speech[]; long: Speech };
  software: { clips: Speech[]; long: Speech };
}

const post = (path: string, body: string): Promise<Response> => fetch(path, { method: 'POST', body });
const report = (tables: Table[], note = ''): Promise<Response> => post('/report', `${toMarkdown(tables)}\n${note}`);

async function device(): Promise<string> {
  const { adapter, hardware, description } = await probeAdapter();
  const facts = {
    browser: navigator.userAgent,
    threads: navigator.hardwareConcurrency,
    adapter:
      adapter && !hardware ? `${description}: a software adapter, whose times say nothing of a GPU` : description,
    features: [...(adapter?.features ?? [])].sort().join(', '),
    subgroups: adapter && `${adapter.info.subgroupMinSize} to ${adapter.info.subgroupMaxSize}`,
    'largest storage binding': adapter?.limits.maxStorageBufferBindingSize,
  };
  await report([{ title: 'Device', rows: Object.entries(facts).map(([what, value]) => ({ what, value })) }]);
  return hardware ? 'hardware' : 'software';
}

async function kernels(model: string): Promise<void> {
  const worker = new Worker(new URL('../../src/benchmark/worker.ts', import.meta.url), { type: 'module' });
  const onGpu = wrap<BenchmarkWorker>(worker);
  const [url, tell] = [new URL(`/models/${model}/`, location.href).href, (): void => {}];
  const checks = await onGpu.check(url, proxy(tell));
  await report(checks);
  await report([...checks, ...(await onGpu.profile(url, proxy(tell)))]);
}

const wordsOf = (text: string): string[] =>
  text
    .split(/[\s-]+/)
    .map(bare)
    .filter(Boolean);

async function measure(what: string, speech: Speech[]): Promise<Row> {
  const runs: Timed[] = [];
  for (const { url } of speech) runs.push(await time(url));
  const ms = runs.reduce((sum, run) => sum + run.ms, 0);
  const seconds = speech.reduce((sum, own) => sum + own.seconds, 0);
  const errors = errorRate(
    speech.map(({ reference }) => wordsOf(reference)),
    runs.map(({ text }) => wordsOf(text)),
  );
  return {
    what,
    'seconds of each': fixed(seconds / speech.length, 1),
    'ms for each': fixed(ms / speech.length, 0),
    '× real time': fixed((1000 * seconds) / ms, 1),
    'WER %, without case and punctuation': fixed(errors, 2),
  };
}

async function transcribe(title: string, spec: EngineSpec, { model: _, ...material }: Material): Promise<void> {
  const { clips, long } = material[(await probeAdapter()).hardware ? 'hardware' : 'software'];
  const start = performance.now();
  await load(spec);
  const rows: Row[] = [{ what: 'loading, on a first visit', 'ms for each': fixed(performance.now() - start, 0) }];
  const cases = {
    'the first clip, cold': clips.slice(0, 1),
    [`clips (${clips.length})`]: clips,
    'a long file': [long],
  };
  for (const [what, speech] of Object.entries(cases)) {
    rows.push(await measure(what, speech));
    await report([{ title, rows }], spec.engine === 'Sotto' ? `${backendReason()}\n\n` : '');
  }
}

async function runStep(step: string): Promise<unknown> {
  if (step === 'device') return device();
  const material: Material = await (await fetchOk('/material.json')).json();
  const { model } = material;
  if (step === 'kernels') return kernels(model);
  const sotto = { engine: 'Sotto', model, backend: 'webgpu', options: { language: 'en' } } as const;
  const runtimes: Record<string, [title: string, spec: EngineSpec]> = {
    webgpu: ['Sotto on WebGPU', sotto],
    float32: ['Sotto on WebGPU, with float16 hidden', { ...sotto, float32: true }],
    wasm: ['Sotto on wasm', { ...sotto, backend: 'wasm' }],
    'transformers.js': [
      'transformers.js on WebGPU, with its encoder in fp32 and its decoder in q4',
      { engine: 'transformers.js', model, variant: 'fp32+q4', encoder: 'webgpu', decoder: 'webgpu' },
    ],
  };
  return transcribe(...runtimes[step], material);
}

runStep(location.search.slice(1)).then(
  (outcome) => post('/done', String(outcome ?? '')),
  (thrown: unknown) => post('/done', `FAILED: ${messageOf(thrown)}`),
);
