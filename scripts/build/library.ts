import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Plugin, type Rolldown } from 'vite';
import { RESOLVE } from '../../vite.config.ts';
import { assemblyScript } from '../assemblyscript.ts';
import { ROOT } from '../run.ts';
import { gzipAssets, isTooLarge } from './large-files.ts';
import { lazyModules } from './lazy-modules.ts';
import { notices } from './notices.ts';
import { supplyPath } from './supplies.ts';

const QUIET = { bundlerTimings: false };

/**
 * On a second origin onnxruntime-web may import a `blob:` copy of its script, which would make every host allow
 * `script-src blob:`. Only its threads need that copy, and Sotto gives it none, so the copy is turned off.
 */
function runtimeWithoutBlobImport(): Plugin {
  const decision = 'const needPreload = ';
  // Only dead code has these, but a bundler would copy 45 MB of other builds for them.
  const ownFiles = /new URL2?\("ort[\w.-]+", import\.meta\.url\)\.href/g;
  return {
    name: 'sotto:runtime-without-blob-import',
    enforce: 'pre',
    resolveId(id) {
      return id === 'onnxruntime-web/webgpu'
        ? join(ROOT, 'node_modules/onnxruntime-web/dist/ort.webgpu.mjs')
        : undefined;
    },
    transform: {
      filter: { id: /onnxruntime-web[\\/]dist[\\/]ort\.webgpu\.mjs$/ },
      handler(code) {
        if (!code.includes(decision))
          this.error('onnxruntime-web now loads its script another way. Revise this patch.');
        return { code: code.replace(decision, `${decision}false && `).replace(ownFiles, 'undefined'), map: null };
      },
    },
  };
}

/**
 * Webpack's minifier reads a copied `.js` file as a classic script, and stops at the top-level `await` with which
 * onnxruntime-web's scripts ask Node whether they are a thread.
 */
function runtimeWithoutTopLevelAwait(): Plugin {
  const awaited = '(await import("worker_threads")).workerData';
  return {
    name: 'sotto:runtime-without-top-level-await',
    generateBundle(_options, bundle) {
      for (const file of Object.values(bundle)) {
        if (file.type !== 'asset' || !/^ort-.*\.js$/.test(file.fileName)) continue;
        const code = Buffer.from(file.source).toString();
        if (!code.includes(awaited)) this.error(`${file.fileName} has changed. Revise this patch.`);
        file.source = code.replace(awaited, 'process.getBuiltinModule("worker_threads").workerData');
      }
    },
  };
}

/** Takes Lit's builds for Node, which use the real DOM where there is one, so that a server can import the element. */
function litForServersToo(): Plugin {
  return {
    name: 'sotto:lit-for-servers-too',
    enforce: 'pre',
    async resolveId(id, importer) {
      if (!/^(lit-html|@lit\/reactive-element)(\/|$)/.test(id) || id.endsWith('is-server.js')) return undefined;
      const resolved = await this.resolve(id, importer);
      const forNode = resolved?.id.replace(/node_modules\/(lit-html|@lit\/reactive-element)\//, '$&node/');
      return forNode && existsSync(forNode) ? forNode : resolved;
    },
  };
}

/** Vite wraps each `import()` in a helper that has nothing to preload here, and that webpack warns about. */
function withoutPreloadHelper(): Plugin {
  return {
    name: 'sotto:without-preload-helper',
    transform: {
      filter: { id: /vite\/preload-helper/ },
      handler: () => ({ code: 'export const __vitePreload = (load) => load();', map: null }),
    },
  };
}

/** Not every host gives `.mjs` a script's content type. */
function assetFileNames(asset: Rolldown.PreRenderedAsset): string {
  const supply = supplyPath(asset);
  if (supply) return supply;
  if (isTooLarge(asset)) return '[name].gz';
  return asset.names[0]?.endsWith('.mjs') ? '[name].js' : '[name][extname]';
}

/** A literal that bundlers follow. Without `?no-inline`, Vite would turn a small file into a `data:` URL. */
function builtUrl(file: string): { runtime: string } {
  const query = /worklet|\.lazy\.|^adapters\//.test(file) ? '?no-inline' : '';
  return { runtime: `new URL(${JSON.stringify(`./${file}${query}`)}, import.meta.url).href` };
}

/** Writes the three entry points with every file that they load, in one folder. A benchmark may add plugins. */
export async function buildLibrary(outDir: string, workerPlugins: Plugin[] = []): Promise<void> {
  const { collect, emit } = notices();
  // Vite's library mode would inline the wasm, so this is an ordinary build that keeps its entries' exports.
  await build({
    configFile: false,
    root: ROOT,
    base: './',
    publicDir: false,
    logLevel: 'warn',
    resolve: RESOLVE,
    plugins: [
      assemblyScript(),
      litForServersToo(),
      runtimeWithoutTopLevelAwait(),
      gzipAssets(),
      withoutPreloadHelper(),
      collect(),
      emit,
    ],
    experimental: { renderBuiltUrl: builtUrl },
    worker: {
      format: 'es',
      plugins: () => [...workerPlugins, assemblyScript(), runtimeWithoutBlobImport(), lazyModules(), collect()],
      // A user's bundler copies a worker as it is, and would not follow its imports.
      rolldownOptions: {
        checks: QUIET,
        output: { entryFileNames: 'sotto-[name].js', assetFileNames, codeSplitting: false },
      },
    },
    build: {
      outDir,
      emptyOutDir: true,
      target: 'es2022',
      assetsInlineLimit: 0,
      modulePreload: false,
      reportCompressedSize: false,
      chunkSizeWarningLimit: 2000,
      rolldownOptions: {
        checks: QUIET,
        input: {
          sotto: 'src/index.ts',
          element: 'src/ui/element.ts',
          'speech-recognition': 'src/speech-recognition/index.ts',
        },
        preserveEntrySignatures: 'strict',
        output: {
          entryFileNames: '[name].js',
          chunkFileNames: 'sotto-[hash].js',
          assetFileNames,
          // They tell a user's bundler to leave an `import()` of a URL alone.
          comments: { annotation: true, jsdoc: false, legal: false },
        },
      },
    },
  });
}
