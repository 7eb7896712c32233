// A second WebGPU implementation: another shader compiler than Chromium's, on a driver with other subgroups.
import { expect, onTestFinished, test, vi } from 'vitest';
import { lavapipeFile } from '../../scripts/tools.ts';
import { checkKernels } from '../../src/benchmark/kernel-checks.ts';
import { SOLE_CHECKS } from '../../src/ops/webgpu/checks/sole-kernels.ts';
import { VariantChecks } from '../../src/ops/webgpu/checks/variant-checks.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { MATMULS, SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';
import { GLOBALS, openWgpuDevice } from '../support/wgpu/device.ts';

const SHAPE = { width: 576, heads: 9, hidden: 1296, vocabulary: 2500, bits: [2, 5] };

function openDevice() {
  for (const [name, value] of Object.entries(GLOBALS)) vi.stubGlobal(name, value);
  const device = openWgpuDevice();
  onTestFinished(() => {
    device.destroy();
    vi.unstubAllGlobals();
  });
  return device;
}

test('every variant of every kernel matches its reference on wgpu', async () => {
  const rows = await checkKernels(new VariantChecks(new Gpu(openDevice()), SHAPE), SOFTWARE_CHOICES, () => {});
  expect(rows.filter(({ result }) => result !== 'right')).toEqual([]);
  expect(rows.length).toBeGreaterThan(2 * Object.keys(MATMULS).length + SOLE_CHECKS.length);
});

test.skipIf(!lavapipeFile())("on lavapipe, a kernel that counts on SwiftShader's 4 lanes is found wrong", async () => {
  const device = openDevice();
  const { createShaderModule } = device;
  device.createShaderModule = ({ code }) => createShaderModule({ code: code.replace('subgroupAdd(1u)', '4u') });
  expect(await new VariantChecks(new Gpu(device), SHAPE).matmulFault('subgroups 1x32', 'packed')).toMatch(/WRONG/);
});
