import { expose } from 'comlink';
import { SottoError } from '../errors.ts';
import { VariantChecks } from '../ops/webgpu/checks/variant-checks.ts';
import { isSoftware, probeAdapter, requestDevice } from '../ops/webgpu/device.ts';
import { Gpu } from '../ops/webgpu/gpu.ts';
import { Timer } from '../ops/webgpu/timer.ts';
import { tune } from '../ops/webgpu/tuning.ts';
import { type Choices, DEFAULT_CHOICES, SOFTWARE_CHOICES } from '../ops/webgpu/variants.ts';
import { loadPack } from '../pack/load.ts';
import type { Pack } from '../pack/types.ts';
import { shapeOf, tunedLayersOf } from '../workers/device-timings.ts';
import { keepErrorCodes } from '../workers/errors-across.ts';
import { profileGpu } from './gpu-profile.ts';
import { checkKernels } from './kernel-checks.ts';
import type { Table } from './report.ts';

type Tell = (step: string) => void;

/** The variants that a transcriber would use: the fixed ones on a software adapter, and otherwise the fastest. */
async function choose(checks: VariantChecks, { weights }: Pack): Promise<Choices> {
  const { gpu } = checks;
  if (isSoftware(gpu.device.adapterInfo)) return checks.firstRight(SOFTWARE_CHOICES);
  return checks.firstRight(await tune(checks, await Timer.start(gpu), tunedLayersOf(weights), {}));
}

async function setUp(model: string): Promise<{ pack: Pack; checks: VariantChecks; choices: Choices }> {
  const { adapter, description } = await probeAdapter();
  if (!adapter) throw new SottoError('webgpu-unavailable', `There is no WebGPU: ${description}.`);
  const pack = await loadPack(model);
  const checks = new VariantChecks(new Gpu(await requestDevice(adapter)), shapeOf(pack.weights));
  // Even if every variant of some kernel is wrong, the report must still check each kernel.
  return { pack, checks, choices: await choose(checks, pack).catch(() => DEFAULT_CHOICES) };
}

let ready: ReturnType<typeof setUp> | undefined;

const benchmarkWorker = {
  async check(model: string, tell: Tell): Promise<Table[]> {
    ready ??= setUp(model);
    const { checks, choices } = await ready;
    return [
      { title: 'Kernels against their references', rows: await checkKernels(checks, choices, tell) },
      { title: 'Variants chosen', rows: Object.entries(choices).map(([decision, variant]) => ({ decision, variant })) },
    ];
  },
  async profile(model: string, tell: Tell): Promise<Table[]> {
    ready ??= setUp(model);
    const { pack, checks, choices } = await ready;
    return profileGpu(checks.gpu, choices, pack, tell);
  },
};

/** What the benchmark page's worker offers through comlink. */
export type BenchmarkWorker = typeof benchmarkWorker;

keepErrorCodes();
expose(benchmarkWorker);
