/** Both sides of every product have about 7 bits. simd-sums.test.ts holds them to their own rounding, closely. */
export const SIMD_TOLERANCES = { linearTolerance: 0.08, attentionTolerance: 0.2 };

/** The CPU kernels, in each build. The wide tile leaves its last columns to the 32-bit one. */
const SIMD = [
  { name: 'simd', threads: 2, tile: '16-bit' },
  { name: 'simd, with the wide tile, on one thread', threads: 1, tile: 'wide' },
  { name: 'simd, in the plain build', threads: 2, build: 'plain' },
].map(({ name, threads, tile, build }) => {
  async function create() {
    const { backendOn } = await import('../../src/ops/simd/backend.ts');
    const { Machine } = await import('../../src/ops/simd/machine.ts');
    return backendOn(await Machine.start(threads, { tile, build }));
  }
  async function run(network, feeds) {
    const backend = await create();
    return (await backend.compileEncoder(network)).run(feeds).finally(backend.dispose);
  }
  return { name, create, run, ...SIMD_TOLERANCES };
});

/** The WGSL kernels as a user gets them. tests/browser/webgpu-variants.test.ts covers the other variants. */
const WEBGPU = {
  name: 'webgpu',
  create: async () => (await import('./webgpu.ts')).openBackend(),
  // Keys and values are stored in 16 bits.
  attentionTolerance: 4e-3,
};

/**
 * The back ends that tests/browser/ops.test.ts checks against the reference.
 * An entry is `{ name, create: () => Promise<Backend> }`.
 */
export const BACKENDS = [WEBGPU, ...SIMD];

/** An entry is `{ name, run: (network: EncoderNetwork, feeds: Feeds) => Promise<Record<string, Matrix>> }`. */
export const ENCODERS = SIMD;
