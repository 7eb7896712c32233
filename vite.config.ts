import { defineConfig, type Rolldown } from 'vite';
import { VitePWA } from 'vite-plugin-pwa';
import { assemblyScript } from './scripts/assemblyscript.ts';
import { gzipAssets, isTooLarge } from './scripts/build/large-files.ts';
import { lazyModules } from './scripts/build/lazy-modules.ts';
import { supplyPath } from './scripts/build/supplies.ts';
import { workerEntriesNotImported } from './scripts/build/worker-entries.ts';

/** Cross-origin isolation, which wasm threads need. */
export const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** The first condition takes the onnxruntime-web builds that load their wasm from a URL that we give. */
export const RESOLVE = {
  conditions: ['onnxruntime-web-use-extern-wasm', 'module', 'browser', 'development|production'],
};

/** Builds the service worker with the list of the app's files. The page registers it, and public/ has the manifest. */
const serviceWorker = VitePWA({
  strategies: 'injectManifest',
  srcDir: 'src/ui/app/pwa',
  filename: 'service-worker.ts',
  injectRegister: false,
  manifest: false,
  injectManifest: {
    globPatterns: ['**/*'],
    globIgnores: ['models/**', 'assets/adapters/**'],
    maximumFileSizeToCacheInBytes: 64 * 2 ** 20,
    rollupFormat: 'iife',
  },
});

/** zip.js splits off a chunk of its own, which the service worker must leave for its first use, like the rest of it. */
const chunkFileNames = ({ name }: { name: string }): string =>
  `assets/[name]${name === 'zip-reader' ? '.lazy' : ''}-[hash].js`;

const assetFileNames = (asset: Rolldown.PreRenderedAsset): string =>
  `assets/${supplyPath(asset) ? 'adapters/' : ''}[name]-[hash]${isTooLarge(asset) ? '.gz' : '[extname]'}`;

export default defineConfig({
  base: './',
  resolve: RESOLVE,
  plugins: [assemblyScript(), gzipAssets(), serviceWorker],
  worker: { format: 'es', plugins: () => [assemblyScript(), lazyModules(), workerEntriesNotImported()] },
  server: { headers: ISOLATION },
  preview: { headers: ISOLATION },
  build: {
    outDir: 'dist/app',
    assetsInlineLimit: 0,
    rolldownOptions: { input: ['index.html', 'benchmark.html'], output: { chunkFileNames, assetFileNames } },
  },
});
