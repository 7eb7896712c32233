import type { Backend } from '../ops.ts';
import { Buffers } from './buffers.ts';
import { isSoftware } from './device.ts';
import { Gpu } from './gpu.ts';
import { integerOps } from './integer-ops.ts';
import { checkKnownAnswer } from './known-answer.ts';
import type { RunProfile } from './profiler.ts';
import { type Context, compile, record } from './program.ts';
import { loadChoices, saveChoices } from './saved-choices.ts';
import { tune } from './tuning.ts';
import { type Choices, DECISIONS, SOFTWARE_CHOICES } from './variants.ts';

/** For tests and benchmarks. */
export interface WebGpuOptions {
  /** Variants to use. Any decision left out is timed, on any adapter, and saved choices are neither read nor written. */
  choices?: Partial<Choices>;
  /** Told what each run cost. Timing puts each dispatch in a compute pass of its own, which slows the run. */
  onProfile?: (profile: RunProfile) => void;
}

/** The hand-written WGSL back end. */
export interface WebGpuBackend extends Backend {
  /** The kernel variants in use. */
  readonly choices: Choices;
}

function openBackend(settings: Omit<Context, 'buffers'>): WebGpuBackend {
  const context = { ...settings, buffers: new Buffers(settings.gpu.device) };
  return {
    choices: context.choices,
    queuesPasses: true,
    compile: (network, lanesOf) => compile(context, network, lanesOf),
    compileSketcher: (network) => record(context, (recorder) => network(integerOps(recorder))),
    dispose: async () => context.buffers.dispose(),
  };
}

/**
 * Chooses kernel variants for the device, and checks them against a known answer. Anything that goes wrong on the GPU,
 * now or in a later run, rejects with 'backend-failed'. Disposing frees every buffer, and leaves the device open.
 */
export async function createWebGpuBackend(device: GPUDevice, options: WebGpuOptions = {}): Promise<WebGpuBackend> {
  const gpu = new Gpu(device);
  const fixed =
    options.choices ?? (await loadChoices(device)) ?? (isSoftware(device.adapterInfo) ? SOFTWARE_CHOICES : {});
  const decided = DECISIONS.every((decision) => decision in fixed);
  const choices = decided ? (fixed as Choices) : await tune(gpu, fixed);

  const trial = openBackend({ gpu, choices });
  await checkKnownAnswer(trial).finally(trial.dispose);
  if (!decided && !options.choices) await saveChoices(device, choices);
  return openBackend({ gpu, choices, onProfile: options.onProfile });
}
