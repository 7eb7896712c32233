import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';
import { ROOT } from '../run.ts';

const ENTRIES = ['src/index.ts', 'src/ui/element.ts', 'src/speech-recognition/index.ts'];
const SPECIFIER = /((?:from|import)\s*\(?\s*)['"]([^'"\n]+)['"]/g;
/** A user's `lib` setting may lack it. */
const DISPOSABLE = '/// <reference lib="esnext.disposable" />\n';

/** The file that each import leads to, by importer and specifier. Paths are relative to the project. */
type Imports = Map<string, string>;

const importKey = (importer: string, specifier: string): string => `${importer}\n${specifier}`;

/** Emits every declaration into `folder`. Type errors are left to `tsc --noEmit`. */
function emitAll(folder: string): Imports {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const flags = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--noCheck', '--explainFiles'];
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [tsc, ...flags, '--rootDir', '.', '--outDir', folder],
    {
      cwd: ROOT,
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
    },
  );
  const lines = stdout.split(/\r?\n/);
  if (status !== 0) throw new Error(`tsc failed:\n${lines.filter((line) => / TS\d+/.test(line)).join('\n')}${stderr}`);
  const imports: Imports = new Map();
  let file = '';
  for (const line of lines) {
    const [, specifier, importer] = /^\s+Imported via ['"](.+?)['"] from file '(.+?)'/.exec(line) ?? [];
    if (specifier) imports.set(importKey(importer, specifier), file);
    else if (/^\S/.test(line)) file = line;
  }
  return imports;
}

/** Where a file's declarations go, without the extension. */
const placeOf = (file: string): string =>
  file
    .replace(/^src\//, '')
    .replaceAll('node_modules/', 'vendor/')
    .replace(/(\.d)?\.[cm]?ts$/, '');

/** Writes the declarations that the entries reach. Those of bundled packages come along, since users install none. */
export function buildDeclarations(outDir: string): void {
  const emitted = mkdtempSync(join(tmpdir(), 'sotto-types-'));
  try {
    const imports = emitAll(emitted);
    rmSync(outDir, { recursive: true, force: true });
    const reached = new Set(ENTRIES);
    for (const file of reached) {
      const source = /\.d\.[cm]?ts$/.test(file) ? join(ROOT, file) : join(emitted, file.replace(/\.ts$/, '.d.ts'));
      const text = readFileSync(source, 'utf8').replace(SPECIFIER, (whole, lead: string, specifier: string) => {
        const target = imports.get(importKey(file, specifier));
        if (!target) return whole;
        reached.add(target);
        const path = posix.relative(posix.dirname(placeOf(file)), placeOf(target));
        return `${lead}'${path.startsWith('.') ? '' : './'}${path}.js'`;
      });
      const path = join(outDir, `${placeOf(file)}.d.ts`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(
        path,
        (/Disposable\b/.test(text) ? DISPOSABLE : '') + text.replace(/^\/\/# sourceMappingURL=.*$/m, ''),
      );
    }
  } finally {
    rmSync(emitted, { recursive: true, force: true });
  }
}
