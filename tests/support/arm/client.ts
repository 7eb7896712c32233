// A back end whose programs run on an emulated ARM processor.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { build } from 'vite';
import { expect } from 'vitest';
import { armNode } from '../../../scripts/arm.ts';
import { assemblyScript } from '../../../scripts/assemblyscript.ts';
import { decode, encode } from './wire.ts';

/** Writes server.ts as one script in `outDir`, and gives its path. */
export async function buildServer(outDir) {
  const rolldownOptions = { output: { entryFileNames: 'server.mjs' } };
  const options = { ssr: join(import.meta.dirname, 'server.ts'), outDir, emptyOutDir: false, rolldownOptions };
  await build({ configFile: false, publicDir: false, logLevel: 'warn', plugins: [assemblyScript()], build: options });
  return join(outDir, 'server.mjs');
}

const ids = new WeakMap();
let idCount = 0;
const isTensor = (value) => value?.tensor !== undefined;

function describeArgument(value) {
  if (typeof value !== 'object' || isTensor(value)) return value;
  if (!ArrayBuffer.isView(value) && Object.values(value).some(isTensor)) {
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, describeArgument(inner)]));
  }
  if (!ids.has(value)) ids.set(value, idCount++);
  return { kept: ids.get(value), value };
}

/** The calls that a network makes to its ops, and its outputs. */
function record(network) {
  const calls = [];
  const callOf =
    (op) =>
    (...args) => {
      const tensor = calls.push([op, ...args.map(describeArgument)]) - 1;
      const parts = { mergeAlike: ['x', 'keyBias'], pairAlike: ['x', 'pairOf'] }[op];
      return parts ? Object.fromEntries(parts.map((part) => [part, { tensor, part }])) : { tensor };
    };
  const outputs = network(new Proxy({}, { get: (_, op) => callOf(op) }));
  return [calls, outputs];
}

/** `variants` are options of `Machine.start`. Each run is done on them all, which must agree to the bit. */
export async function startOnArm(server, processor, variants) {
  const child = spawn(...armNode(processor, [server]), { stdio: ['pipe', 'pipe', 'inherit'] });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function call(...request) {
    child.stdin.write(encode(request));
    const { result, error } = decode((await answers.next()).value);
    if (error) throw Object.assign(new Error(), error);
    return result;
  }
  const compiler = (method) => async (network) => {
    const index = await call('compile', method, ...record(network));
    async function run(feeds) {
      const [first, ...others] = await call('run', index, feeds);
      for (const other of others) expect(encode(other) === encode(first), 'the tiles give the same bits').toBe(true);
      return first;
    }
    return { run };
  };
  return {
    ...(await call('start', variants)),
    ...Object.fromEntries(['compile', 'compileSketcher', 'compileEncoder'].map((name) => [name, compiler(name)])),
    kernelsRun: () => call('kernels'),
    dispose() {},
    stop: () => child.kill('SIGKILL'),
  };
}
