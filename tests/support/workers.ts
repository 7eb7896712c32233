import { onTestFinished, vi } from 'vitest';

const moduleUrl = (code) => URL.createObjectURL(new Blob([code], { type: 'text/javascript' }));

/** A prelude under which no module validates that has the opcode of the relaxed dot product. */
export const NO_RELAXED_SIMD = `
  const { validate } = WebAssembly;
  WebAssembly.validate = (bytes) => !bytes.join().includes('253,146,2') && validate(bytes);`;

/** A prelude under which a pack's manifest has these fields in place of its own. */
export const withManifest = (changes) => `{
  const realFetch = fetch;
  globalThis.fetch = async (url, ...rest) => {
    const response = await realFetch(url, ...rest);
    if (!String(url).includes('manifest.json')) return response;
    return Response.json({ ...(await response.json()), ...${JSON.stringify(changes)} });
  };
}`;

/** Lists the workers that this test starts. `prelude` is code that runs first in each worker of the `patchedKind`. */
export function watchWorkers(prelude, patchedKind = 'model') {
  const started = { model: [], audio: [] };
  const RealWorker = Worker;
  vi.stubGlobal(
    'Worker',
    class extends RealWorker {
      constructor(url, options) {
        const kind = String(url).includes('model') ? 'model' : 'audio';
        const patched = prelude && kind === patchedKind;
        super(patched ? moduleUrl(`import '${moduleUrl(prelude)}'; import '${url}';`) : url, options);
        started[kind].push(this);
      }
    },
  );
  onTestFinished(() => vi.unstubAllGlobals());
  return started;
}

/** A prelude under which the pack at `url` has these float32 tensors in place of its own, in one more shard. */
export async function withTensors(url, replacements) {
  const { shards, tensors } = await (await fetch(`${url}manifest.json`)).json();
  const values = [];
  for (const [name, data] of Object.entries(replacements)) {
    tensors[name] = { ...tensors[name], type: 'f32', shard: shards.length, offset: 4 * values.length };
    values.push(...data);
  }
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', Float32Array.from(values)));
  const sha256 = Array.from(hash, (byte) => byte.toString(16).padStart(2, '0')).join('');
  const shard = { file: `weights-${sha256.slice(0, 16)}.bin`, bytes: 4 * values.length, sha256 };
  return `${withManifest({ tensors, shards: [...shards, shard] })} {
    const realFetch = fetch;
    globalThis.fetch = async (url, ...rest) =>
      String(url).includes('${shard.file}') ? new Response(Float32Array.of(${values})) : realFetch(url, ...rest);
  }`;
}
