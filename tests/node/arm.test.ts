// The CPU kernels as V8 compiles them for ARM, under QEMU.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ARM_PROCESSORS, hasArmNode } from '../../scripts/arm.ts';
import { KERNEL_NAMES, TILES } from '../../src/ops/simd/kernels.ts';
import { buildServer, startOnArm } from '../support/arm/client.ts';
import { SIMD_TOLERANCES } from '../support/backends.ts';
import { expectClose } from '../support/expect-close.ts';
import { testBackend, testEncoder } from '../support/ops-suite.ts';
import { referenceEncoderOps } from '../support/reference-ops.ts';
import { testShortcuts } from '../support/shortcuts-suite.ts';

const EVERY_TILE = TILES.map((tile) => ({ tile }));

describe.runIf(process.env.SOTTO_CI || hasArmNode())('emulated ARM (skipped without QEMU)', () => {
  let server: string;
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'sotto-arm-'));
    server = await buildServer(folder);
    return () => rmSync(folder, { recursive: true });
  });

  describe.each([
    ['with the dot product', ARM_PROCESSORS.withDot, EVERY_TILE],
    ['without the dot product', ARM_PROCESSORS.withoutDot, EVERY_TILE],
    ['in the plain build', ARM_PROCESSORS.withDot, [{ build: 'plain' }]],
  ])('%s', (name, processor, variants) => {
    let arm: Awaited<ReturnType<typeof startOnArm>>;
    beforeAll(async () => {
      arm = await startOnArm(server, processor, variants);
      return arm.stop;
    });

    test('the processor is known at load, and starts with the wide tile', () => {
      expect(arm).toMatchObject({ architecture: 'arm64', firstTile: 'wide' });
    });
    testBackend({ name, create: () => arm, ...SIMD_TOLERANCES });
    testEncoder({ run: async (network, feeds) => (await arm.compileEncoder(network)).run(feeds), ...SIMD_TOLERANCES });
    testShortcuts(async (network, inputs, tolerance) => {
      const feeds = { inputs, shortcuts: true };
      const results = await (await arm.compileEncoder(network)).run(feeds);
      for (const [name, expected] of Object.entries(network(referenceEncoderOps(feeds))))
        expectClose(results[name], expected, tolerance, name);
      return results;
    });

    // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a hook's needs from this pattern
    afterAll(async ({}, { tasks }) => {
      const isWhole = tasks.every(({ mode }) => mode === 'run');
      if (isWhole) expect([...(await arm.kernelsRun()), 'exercise'].sort()).toEqual(KERNEL_NAMES.toSorted());
    });
  });
});
