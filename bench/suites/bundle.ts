import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'vite';
import { assemblyScript } from '../../scripts/assemblyscript.ts';
import { ROOT } from '../../scripts/run.ts';
import { RESOLVE } from '../../vite.config.ts';
import { chromiumFiles } from '../bundle/chromium.ts';
import type { Material, Speech } from '../bundle/page.ts';
import { clipsLasting, EVAL_SETS, type Recording, readSet, secondsOf, shortClips, spread } from '../harness/corpus.ts';
import { preparePeer } from '../harness/peers.ts';
import { PEERS_FOLDER } from '../harness/python.ts';
import { joinClips, SCRATCH } from '../harness/recordings.ts';
import { fixed, type Suite } from '../harness/report.ts';

const PART_BYTES = 25e6;
const OUT = join(ROOT, 'bench/results/bundle');
const TRANSFORMERS = 'node_modules/@huggingface/transformers';
const TRANSFORMERS_RUNTIME = `${TRANSFORMERS}/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.asyncify`;

/** Paths on this machine, by their paths in the bundle. */
type Files = Record<string, string>;

async function peerFiles(model: string): Promise<Files> {
  const folder = join(PEERS_FOLDER, model, 'onnx');
  const graphs = ['onnx/encoder_model.onnx', 'onnx/decoder_model_merged_q4.onnx'];
  // An earlier conversion may lack one.
  if (!graphs.every((name) => existsSync(join(folder, name)))) rmSync(folder, { recursive: true, force: true });
  await preparePeer('transformers.js', model);
  const names = [...graphs, ...readdirSync(folder).filter((name) => name.endsWith('.json'))];
  const code = [
    `${TRANSFORMERS}/dist/transformers.min.js`,
    `${TRANSFORMERS_RUNTIME}.mjs`,
    `${TRANSFORMERS_RUNTIME}.wasm`,
  ];
  return Object.fromEntries([
    ...names.map((name) => [`site/peers/${model}/onnx/${name}`, join(folder, name)]),
    ...code.map((path) => [`site/${path}`, join(ROOT, path)]),
  ]);
}

/** Adds the recordings to `files`. */
async function chooseMaterial(model: string, limit: number, minutes: number, files: Files): Promise<Material> {
  async function served(recording: Recording): Promise<Speech> {
    const url = `/speech/${basename(recording.path)}`;
    files[`site${url}`] = recording.path;
    return { url, reference: recording.reference, seconds: await secondsOf(recording) };
  }
  const sets = EVAL_SETS.map(readSet);
  const of = async (clips: Recording[], longMinutes: number): Promise<Material['hardware']> => ({
    clips: await Promise.all(clips.map(served)),
    long: await served(joinClips(await clipsLasting(sets[0], longMinutes))),
  });
  return {
    model,
    hardware: await of(
      sets.flatMap((clips) => spread(clips, limit)),
      minutes,
    ),
    software: await of(await shortClips(sets[0], 1), 0.25),
  };
}

function buildPage(outDir: string): Promise<unknown> {
  return build({
    configFile: false,
    root: ROOT,
    publicDir: false,
    logLevel: 'error',
    resolve: RESOLVE,
    worker: { format: 'es', plugins: () => [assemblyScript()] },
    build: { outDir, rolldownOptions: { input: 'bench/bundle/page.ts', output: { entryFileNames: 'page.js' } } },
  });
}

/** Packs a measurement for a Linux machine that has a GPU and Python, and nothing else. See docs/measuring.md. */
export const bundle: Suite = async ({ sotto: { model }, limit = 30, minutes: [minutes] = [10] }) => {
  const stage = join(SCRATCH, 'bundle');
  const files: Files = {
    ...chromiumFiles(),
    ...(await peerFiles(model)),
    'site/lib': join(ROOT, 'dist/lib'),
    [`site/models/${model}`]: join(ROOT, 'public/models', model),
  };
  const material = await chooseMaterial(model, limit, minutes, files);
  await buildPage(join(stage, 'site'));
  writeFileSync(join(stage, 'site/material.json'), JSON.stringify(material));
  writeFileSync(join(stage, 'site/index.html'), '<!doctype html><script type="module" src="/page.js"></script>');
  for (const [name, path] of Object.entries(files)) {
    mkdirSync(dirname(join(stage, name)), { recursive: true });
    symlinkSync(path, join(stage, name));
  }

  rmSync(OUT, { recursive: true, force: true });
  mkdirSync(OUT, { recursive: true });
  const pack = `tar -c --dereference --hard-dereference -C "$0" . | gzip -4 | split -d -b ${PART_BYTES} - part-`;
  execFileSync('bash', ['-o', 'pipefail', '-c', pack, stage], { cwd: OUT });
  const parts = readdirSync(OUT)
    .sort()
    .map((name) => ({ name, bytes: readFileSync(join(OUT, name)) }));
  const hashes = parts.map(({ name, bytes }) => [name, createHash('sha256').update(bytes).digest('hex')]);
  writeFileSync(join(OUT, 'parts.json'), JSON.stringify({ version: 1, parts: Object.fromEntries(hashes) }, null, 1));
  copyFileSync(join(ROOT, 'bench/bundle/run.py'), join(OUT, 'run.py'));
  const megabytes = fixed(parts.reduce((sum, { bytes }) => sum + bytes.length, 0) / 1e6, 0);
  const rows = [{ folder: OUT, parts: parts.length, MB: megabytes, 'run there': 'python3 run.py' }];
  return { tables: [{ title: 'The bundle', rows }], details: undefined };
};
