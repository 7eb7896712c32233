// The kernels are built twice from one source. Both builds give the same integer sums.
import * as plain from 'wasm:kernels';
import * as relaxed from 'wasm:kernels/relaxed';
import { bytesOf } from './base64.ts';
import { supportsRelaxedSimd } from './support.ts';

const BUILDS = { plain, relaxed };
/** In the limits of a memory, as the binary format has them. */
const SHARED_FLAG = 2;

export type Build = keyof typeof BUILDS;

/** Safari up to 26 and Node 20 have only plain SIMD, in which a product takes about twice as long. */
export const bestBuild = (): Build => (supportsRelaxedSimd() ? 'relaxed' : 'plain');

/** The kernels use no atomics, so one bit is all that a module for a shared memory has of its own. */
export function compileKernels(build: Build, isShared: boolean): Promise<WebAssembly.Module> {
  const { unshared, memoryFlagsAt } = BUILDS[build];
  const bytes = bytesOf(unshared);
  if (isShared) bytes[memoryFlagsAt] |= SHARED_FLAG;
  return WebAssembly.compile(bytes);
}
