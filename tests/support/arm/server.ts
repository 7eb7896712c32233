// Runs on the emulated processor: compiles the networks that client.ts records, and runs them on every tile given.
import { createInterface } from 'node:readline';
import { backendOn } from '../../../src/ops/simd/backend.ts';
import { Machine } from '../../../src/ops/simd/machine.ts';
import { decode, encode } from './wire.ts';

// Under QEMU, the promises of these two never settle.
WebAssembly.compile = async (bytes) => new WebAssembly.Module(bytes);
WebAssembly.instantiate = async (module, imports) => new WebAssembly.Instance(module, imports);

const [backends, programs, objects, kernels] = [[], [], new Map(), new Set()];

/** Puts back the tensors of earlier calls, and gives an object that is sent twice its identity again. */
function revive(value, tensors) {
  if (typeof value !== 'object' || ArrayBuffer.isView(value)) return value;
  if ('tensor' in value) return value.part ? tensors[value.tensor][value.part] : tensors[value.tensor];
  if ('kept' in value) {
    if (!objects.has(value.kept)) objects.set(value.kept, value.value);
    return objects.get(value.kept);
  }
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, revive(inner, tensors)]));
}

const METHODS = {
  async start(variants) {
    for (const options of variants) {
      const machine = await Machine.start(1, options);
      const run = machine.run.bind(machine);
      machine.run = (name, ...rest) => kernels.add(name) && run(name, ...rest);
      backends.push(backendOn(machine));
    }
    return { architecture: process.arch, firstTile: (await Machine.start(1)).tile };
  },
  async compile(method, calls, outputs) {
    function network(ops) {
      const tensors = [];
      for (const [op, ...args] of calls) tensors.push(ops[op](...args.map((value) => revive(value, tensors))));
      return revive(outputs, tensors);
    }
    return programs.push(await Promise.all(backends.map((backend) => backend[method](network)))) - 1;
  },
  run: (index, feeds) => Promise.all(programs[index].map((program) => program.run(feeds))),
  kernels: async () => [...kernels],
};

for await (const line of createInterface({ input: process.stdin })) {
  const [method, ...args] = decode(line);
  const answer = await METHODS[method](...args).then(
    (result) => ({ result }),
    ({ code, stack }) => ({ error: { code, message: stack } }),
  );
  process.stdout.write(encode(answer));
}
