import { SottoError } from '../../errors.ts';
import { MAX_TOP_K } from '../ops.ts';
import { NORM_EPSILON } from '../weights.ts';

const FILES = import.meta.glob<string>('../../../wgsl/**/*.wgsl', { query: '?raw', import: 'default', eager: true });
const INCLUDE = /^\/\/#include (\S+)/gm;
/** WGSL wants these before any declaration. */
const DIRECTIVE = /^(?:enable|requires|diagnostic)\b.*;/gm;
const SHARED_CONSTANTS = [`const NORM_EPSILON = ${NORM_EPSILON};`, `const MAX_TOP_K = ${MAX_TOP_K}u;`];

/** A shader, by the names of its files in wgsl/. Each distinct one is compiled once, so keep shapes out of it. */
export interface Kernel {
  readonly file: string;
  /** Other files to include, besides those that it names in `//#include` lines. */
  readonly parts?: readonly string[];
  /** Declared as `u32` constants. */
  readonly constants?: Readonly<Record<string, number>>;
}

/** A float's bits as a `u32`, since a kernel's `Params` have no other type. */
export const bitsOf = (value: number): number => new Uint32Array(Float32Array.of(value).buffer)[0];

/** A name that is different for each distinct kernel. */
export function kernelLabel({ file, parts = [], constants = {} }: Kernel): string {
  return [file, ...parts, ...Object.entries(constants).map(([name, value]) => `${name}=${value}`)].join(' ');
}

/** The kernel's whole WGSL. */
export function kernelSource({ file, parts = [], constants = {} }: Kernel): string {
  const names = new Set([file, ...parts]);
  let body = '';
  for (const name of names) {
    const text = FILES[`../../../wgsl/${name}.wgsl`];
    if (text === undefined) throw new SottoError('internal', `There is no wgsl/${name}.wgsl.`);
    for (const [, included] of text.matchAll(INCLUDE)) names.add(included);
    body += text;
  }
  const declarations = Object.entries(constants).map(([name, value]) => `const ${name} = ${value}u;`);
  return [...(body.match(DIRECTIVE) ?? []), ...SHARED_CONSTANTS, ...declarations, body.replace(DIRECTIVE, '')].join(
    '\n',
  );
}
