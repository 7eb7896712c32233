import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from '../../scripts/run.ts';
import { cacheFolder } from '../../src/cli/paths.ts';

/** Holds the peers' environment, models and outputs, and is served at `/peers/`. */
export const PEERS_FOLDER = join(cacheFolder(), 'peers');

const VENV = join(PEERS_FOLDER, 'venv');
const PYTHON = join(VENV, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
/** Each module of bench/peers, and its file of requirements. */
const REQUIREMENTS = {
  normalize: 'normalize',
  reference: 'reference',
  speak: 'speak',
  to_onnx: 'convert',
  to_ggml: 'convert',
  to_ctranslate2: 'convert',
};

function install(group: string): void {
  const requirements = join(ROOT, 'bench/peers/requirements', `${group}.txt`);
  const wanted = readFileSync(requirements, 'utf8');
  const receipt = join(VENV, `${group}.installed`);
  if (existsSync(receipt) && readFileSync(receipt, 'utf8') === wanted) return;
  console.error(`Installing ${wanted.trim().replaceAll('\n', ', ')} into ${VENV}…`);
  if (!existsSync(PYTHON)) run(process.platform === 'win32' ? 'python' : 'python3', ['-m', 'venv', VENV]);
  run(PYTHON, ['-m', 'pip', 'install', '--quiet', '-r', requirements]);
  writeFileSync(receipt, wanted);
}

/** Runs a module of bench/peers, installing what it needs the first time, and gives its output. */
export function runPython(module: keyof typeof REQUIREMENTS, args: string[], input?: unknown): string {
  install(REQUIREMENTS[module]);
  return execFileSync(PYTHON, ['-W', 'ignore', '-m', `bench.peers.${module}`, ...args], {
    cwd: ROOT,
    // The others read checkpoints that have been pulled already.
    env: { ...process.env, ...(module !== 'speak' && { HF_HUB_OFFLINE: '1' }) },
    input: JSON.stringify(input),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
}
