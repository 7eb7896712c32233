// As much of a GPUDevice as Sotto's kernels need, in Node. It forwards each call to bridge.py.
import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { createInterface } from 'node:readline';
import { lavapipeFile, wgpuPython } from '../../../scripts/tools.ts';

/** What a browser would define. */
export const GLOBALS = {
  GPUBufferUsage: { MAP_READ: 1, COPY_SRC: 4, COPY_DST: 8, UNIFORM: 64, STORAGE: 128 },
  GPUMapMode: { READ: 1 },
  navigator: { gpu: { wgslLanguageFeatures: new Set(['packed_4x8_integer_dot_product']) } },
};

export function openWgpuDevice() {
  const env = {
    XDG_RUNTIME_DIR: tmpdir(),
    ...process.env,
    ...(lavapipeFile() && { VK_ICD_FILENAMES: lavapipeFile() }),
  };
  const python = spawn(wgpuPython(), [`${import.meta.dirname}/bridge.py`], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const waiting = [];
  const lost = new Promise((resolve) => python.on('exit', (code) => resolve({ message: `wgpu exited with ${code}` })));
  const failed = lost.then(({ message }) => Promise.reject(new Error(message)));
  failed.catch(() => {});
  python.stdin.on('error', () => {});
  createInterface({ input: python.stdout }).on('line', (line) => waiting.shift()(JSON.parse(line)));

  let ids = 3;
  function call(target, method, ...args) {
    python.stdin.write(`${JSON.stringify([target, ids, method, ...args.filter((arg) => arg !== undefined)])}\n`);
    return ids++;
  }
  const ask = (method, ...args) =>
    Promise.race([failed, new Promise((answer) => waiting.push(answer) && call(0, method, ...args))]);

  /** Any method that `own` lacks is forwarded, and gives another such object. */
  const remote = (id, own = {}) =>
    new Proxy(own, {
      get(_, name) {
        if (name in own || name === 'then') return own[name];
        return name === 'toJSON' ? () => ({ $: id }) : (...args) => remote(call(id, name, ...args));
      },
    });

  function createBuffer(descriptor) {
    let mapped: ArrayBuffer;
    const buffer = remote(call(1, 'createBuffer', descriptor), {
      ...descriptor,
      async mapAsync(_mode, offset, size) {
        mapped = new Uint8Array(Buffer.from(await ask('read', buffer, offset, size), 'base64')).buffer;
      },
      getMappedRange: () => mapped,
      unmap() {},
    });
    return buffer;
  }

  function writeBuffer(buffer, offset, data, ...range) {
    const bytes = ArrayBuffer.isView(data)
      ? Buffer.from(data.buffer, data.byteOffset, data.byteLength)
      : Buffer.from(data, ...range);
    call(2, 'writeBuffer', buffer, offset, { $bytes: bytes.toString('base64') });
  }

  return remote(1, {
    lost,
    features: new Set(['subgroups']),
    queue: remote(2, { writeBuffer }),
    createBuffer,
    // This version has subgroups without the directive, and rejects it.
    createShaderModule: ({ code }) =>
      remote(call(1, 'createShaderModule', { code: code.replace('enable subgroups;', '') })),
    createComputePipelineAsync: async (descriptor) => remote(call(1, 'createComputePipeline', descriptor)),
    pushErrorScope() {},
    popErrorScope: () => ask('takeError').then((message) => message && { message }),
    destroy: () => python.stdin.end(),
  });
}
