import { gzipSync } from 'node:zlib';
import type { Plugin, Rolldown } from 'vite';

/** The largest file that Cloudflare's static hosting takes. */
const MAX_FILE_BYTES = 25 * 2 ** 20;

/** Of a wasm file that is too large to host as it is. `loadRuntime` unpacks it. */
export const isTooLarge = ({ names, source }: Rolldown.PreRenderedAsset): boolean =>
  source.length > MAX_FILE_BYTES && names[0]?.endsWith('.wasm');

/** Gzips each asset that has been named `.gz`. */
export function gzipAssets(): Plugin {
  return {
    name: 'sotto:gzip-assets',
    generateBundle(_options, bundle) {
      for (const file of Object.values(bundle)) {
        if (file.type === 'asset' && file.fileName.endsWith('.gz')) file.source = gzipSync(file.source);
      }
    },
  };
}
