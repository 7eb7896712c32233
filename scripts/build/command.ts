import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { assemblyScript } from '../assemblyscript.ts';
import { ROOT } from '../run.ts';
import { notices } from './notices.ts';

/** Writes the `sotto` command as one file that needs nothing but Node and the rest of the package. */
export async function buildCommand(outDir: string): Promise<void> {
  const { collect, emit } = notices();
  await build({
    configFile: false,
    root: ROOT,
    publicDir: false,
    logLevel: 'warn',
    plugins: [assemblyScript(), collect(), emit],
    ssr: { noExternal: true },
    build: {
      ssr: 'src/cli/main.ts',
      outDir,
      emptyOutDir: true,
      target: 'node20',
      rolldownOptions: { output: { entryFileNames: 'sotto.js', codeSplitting: false } },
    },
  });
  chmodSync(join(outDir, 'sotto.js'), 0o755);
}
