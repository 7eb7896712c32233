// A Vite plugin that compiles the CPU kernels. `import { unshared } from 'wasm:NAME'` gives wasm/NAME.ts as base64, and
// 'wasm:NAME/relaxed' the same in relaxed SIMD. 'wasm:helper-script' gives the source of the kernels' helper threads.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin, Rolldown } from 'vite';

export const PREFIX = 'wasm:';
const SOURCES = fileURLToPath(new URL('../wasm/', import.meta.url));
const HELPER = fileURLToPath(new URL('../src/ops/simd/helper.ts', import.meta.url));
const CACHE = fileURLToPath(new URL('../node_modules/.cache/sotto-wasm/', import.meta.url));
const FLAGS = [
  ...['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--runtime', 'stub', '--use', 'abort='],
  ...['--enable', 'simd', '--importMemory', '--noExportMemory', '--maximumMemory', '65536'],
];
/** How the import of a memory begins. The next byte has its flags. */
const MEMORY_IMPORT = '\x03env\x06memory\x02';

async function compile(name: string, flags: string[]): Promise<Buffer> {
  const { main } = await import('assemblyscript/asc');
  let binary = Buffer.alloc(0);
  const { error, stderr } = await main([`${name}.ts`, '--baseDir', SOURCES, '--outFile', 'out.wasm', ...flags], {
    writeFile: (_name, contents) => {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw new Error(`wasm/${name}.ts does not compile:\n${stderr}`);
  return binary;
}

const sourceFiles = async (): Promise<string[]> => (await readdir(SOURCES)).sort().map((file) => join(SOURCES, file));

/** One entry's binary, from the cache unless a source, a flag or the compiler has changed. */
async function binaryOf(name: string, flags: string[]): Promise<Buffer> {
  const { version } = createRequire(import.meta.url)('assemblyscript/package.json') as { version: string };
  const sources = await Promise.all((await sourceFiles()).map((file) => readFile(file, 'utf8')));
  const hash = createHash('sha256').update(JSON.stringify([version, flags, sources]));
  const cached = join(CACHE, `${name}-${hash.digest('hex').slice(0, 16)}.wasm`);
  if (existsSync(cached)) return readFile(cached);

  const binary = await compile(name, flags);
  const partial = `${cached}.${crypto.randomUUID()}`;
  await mkdir(CACHE, { recursive: true });
  await writeFile(partial, binary);
  await rename(partial, cached);
  return binary;
}

/** One script with no imports, which a `blob:` worker and a thread of Node can both run. */
async function helperScript(): Promise<string> {
  const { build } = await import('vite');
  const [{ output }] = (await build({
    configFile: false,
    logLevel: 'warn',
    publicDir: false,
    build: { write: false, lib: { entry: HELPER, formats: ['iife'], name: 'helper' } },
  })) as Rolldown.RolldownOutput[];
  return output[0].code;
}

/** The JavaScript of a module whose name begins with `wasm:`. src/ops/simd/wasm.d.ts gives its types. */
export async function moduleSource(id: string): Promise<string> {
  const [name, build] = id.slice(PREFIX.length).split('/');
  if (name === 'helper-script') return `export const script = ${JSON.stringify(await helperScript())};\n`;
  const binary = await binaryOf(name, build === 'relaxed' ? [...FLAGS, '--enable', 'relaxed-simd'] : FLAGS);
  const flagsAt = binary.indexOf(MEMORY_IMPORT) + MEMORY_IMPORT.length;
  return `export const unshared = '${binary.toString('base64')}';\nexport const memoryFlagsAt = ${flagsAt};\n`;
}

/** List it under both `plugins` and `worker.plugins`. */
export function assemblyScript(): Plugin {
  return {
    name: 'assemblyscript',
    resolveId: (id) => (id.startsWith(PREFIX) ? `\0${id}` : undefined),
    async load(id) {
      if (!id.startsWith(`\0${PREFIX}`)) return undefined;
      for (const file of await sourceFiles()) this.addWatchFile(file);
      return moduleSource(id.slice(1));
    },
  };
}
