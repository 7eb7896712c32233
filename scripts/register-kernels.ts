// Lets Node import the `wasm:` modules when it runs the source: tsx --import ./scripts/register-kernels.ts FILE
import { register } from 'node:module';
import { PREFIX } from './assemblyscript.ts';

const PRINT_SOURCE = `
  const { moduleSource } = await import(${JSON.stringify(import.meta.resolve('./assemblyscript.ts'))});
  process.stdout.write(await moduleSource(process.argv[1]));`;
const COMPILER = ['--import', import.meta.resolve('tsx'), '--input-type=module', '--eval', PRINT_SOURCE];

/** Hooks run on a thread that tsx does not serve. Since Node 24 the main thread blocks for them, so it cannot compile. */
const HOOKS = `
  import { execFileSync } from 'node:child_process';
  export function resolve(id, context, next) {
    if (!id.startsWith('${PREFIX}')) return next(id, context);
    const source = execFileSync(process.execPath, [...${JSON.stringify(COMPILER)}, id], { encoding: 'utf8' });
    return { url: 'data:text/javascript,' + encodeURIComponent(source), shortCircuit: true };
  }`;

register(`data:text/javascript,${encodeURIComponent(HOOKS)}`);
