// `npm run build [lib] [types] [cli] [app]`: writes those folders of dist/, or all of them.

import { join } from 'node:path';
import { build } from 'vite';
import { buildCommand } from './build/command.ts';
import { buildDeclarations } from './build/declarations.ts';
import { buildLibrary } from './build/library.ts';
import { notices } from './build/notices.ts';
import { buildPolyfillScript } from './build/polyfill-script.ts';
import { checkVoiceModel } from './build/voice-model.ts';
import { ROOT } from './run.ts';

function buildApp(outDir: string): Promise<unknown> {
  const { collect, emit } = notices();
  return build({
    root: ROOT,
    logLevel: 'warn',
    plugins: [collect(), emit],
    worker: { plugins: () => [collect()] },
    build: { outDir, rolldownOptions: { checks: { bundlerTimings: false } } },
  });
}

const TARGETS: Record<string, (outDir: string) => unknown> = {
  lib: (outDir) => buildLibrary(outDir).then(() => buildPolyfillScript(outDir)),
  types: buildDeclarations,
  cli: buildCommand,
  app: buildApp,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS);
const unknown = names.find((name) => !Object.hasOwn(TARGETS, name));
if (unknown) {
  console.error(`There is no build target "${unknown}". Choose from: ${Object.keys(TARGETS).join(', ')}.`);
  process.exit(2);
}
checkVoiceModel();
for (const name of names) {
  await TARGETS[name](join(ROOT, 'dist', name));
  // Not on stdout, where `npm pack` prints the tarball's name.
  console.error(`Built dist/${name}`);
}
