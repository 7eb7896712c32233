import { defineConfig } from 'vite';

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
  worker: { format: 'es' },
  server: { headers: ISOLATION },
  preview: { headers: ISOLATION },
  build: { outDir: 'dist/app' },
});
