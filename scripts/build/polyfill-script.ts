import { join } from 'node:path';
import { build } from 'vite';
import { ROOT } from '../run.ts';

const FILE = 'speech-recognition-polyfill.js';

/** A classic script has no `import.meta`, and learns its own address only while it first runs. */
const INTRO = `if (!document.currentScript) throw new Error('Load ${FILE} as a classic script, without type="module".');
const sottoScriptUrl = document.currentScript.src;`;

/** Wraps the drop-in that is built already in `library` as one classic script, which shares its workers and other files. */
export async function buildPolyfillScript(library: string): Promise<void> {
  await build({
    configFile: false,
    root: ROOT,
    publicDir: false,
    logLevel: 'warn',
    resolve: { alias: { './index.ts': join(library, 'speech-recognition.js') } },
    plugins: [
      {
        name: 'sotto:script-url',
        enforce: 'pre',
        transform: (code) => code.replaceAll('import.meta.url', 'sottoScriptUrl'),
      },
    ],
    build: {
      outDir: library,
      emptyOutDir: false,
      target: 'es2022',
      reportCompressedSize: false,
      lib: {
        entry: 'src/speech-recognition/polyfill-script.ts',
        formats: ['iife'],
        name: 'sotto',
        fileName: () => FILE,
      },
      rolldownOptions: { output: { intro: INTRO } },
    },
  });
}
