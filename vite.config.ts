import { defineConfig } from 'vite';
import { assemblyScript } from './scripts/assemblyscript.ts';

/** Cross-origin isolation, which wasm threads need. */
export const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** The first condition takes the onnxruntime-web builds that load their wasm from a URL that we give. */
export const RESOLVE = {
  conditions: ['onnxruntime-web-use-extern-wasm', 'module', 'browser', 'development|production'],
};

export default defineConfig({
  base: './',
  resolve: RESOLVE,
  plugins: [assemblyScript()],
  worker: { format: 'es', plugins: () => [assemblyScript()] },
  server: { headers: ISOLATION },
  preview: { headers: ISOLATION },
  build: { outDir: 'dist/app' },
});
