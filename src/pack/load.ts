import { MANIFEST_FILE, type PackFile, parseManifest } from './manifest.ts';
import { readWeights } from './tensors.ts';
import type { Pack, PackLoadOptions } from './types.ts';

/** Loads the pack in the folder at `url`. */
export async function loadPack(url: string, { signal }: PackLoadOptions = {}): Promise<Pack> {
  const folder = new URL(url.replace(/\/?$/, '/'), globalThis.location?.href);
  const get = (file: string): Promise<Response> => fetch(new URL(file, folder), { signal });
  const read = async ({ file }: PackFile): Promise<Uint8Array> => new Uint8Array(await (await get(file)).arrayBuffer());
  const manifest = parseManifest(await (await get(MANIFEST_FILE)).text(), folder + MANIFEST_FILE);
  const [tokenizer, ...shards] = await Promise.all([manifest.tokenizer, ...manifest.shards].map(read));
  return {
    name: manifest.name,
    weights: readWeights(manifest, shards),
    tokens: manifest.tokens,
    tokenizer: JSON.parse(new TextDecoder().decode(tokenizer)),
    adapters: Object.keys(manifest.adapters),
    readAdapter: (name) => read(manifest.adapters[name]),
  };
}
