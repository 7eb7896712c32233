import { backendOn, createSimdBackend, type SimdBackend } from '../ops/simd/backend.ts';
import { Machine } from '../ops/simd/machine.ts';

/**
 * Does some work on the CPU kernels. Their `plain` build gives the same bits on every machine, so that a checkpoint
 * has one tail wherever it is converted. The `fastest` may round differently.
 */
export async function onKernels<Result>(
  threads: number,
  build: 'plain' | 'fastest',
  work: (backend: SimdBackend) => Promise<Result>,
): Promise<Result> {
  const backend =
    build === 'plain' ? backendOn(await Machine.start(threads, { build })) : await createSimdBackend({ threads });
  return work(backend).finally(() => backend.dispose());
}
