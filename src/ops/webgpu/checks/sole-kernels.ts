// Checks of the kernels that have only one variant, so that nothing can replace a wrong one.
import type { Gpu } from '../gpu.ts';
import { gpuFailure } from '../guard.ts';
import type { Choices } from '../variants.ts';
import { type Check, followUps, inFloats, inIntegers, runCheck } from './check.ts';
import {
  conformerTrial,
  denoiserTrial,
  embeddingTrial,
  retrievalTrial,
  type Shape,
  selectionTrial,
  sketcherTrial,
} from './trials.ts';

/** A check, which runs when a program first uses `file`, a kernel in wgsl/. */
export interface SoleCheck {
  name: string;
  file: string;
  create(shape: Shape): Check;
}

// biome-ignore format: a table
export const SOLE_CHECKS: readonly SoleCheck[] = [
  { name: 'embedding',                      file: 'embed',          create: (shape) => inFloats(embeddingTrial(shape)) },
  { name: 'selection',                      file: 'select-blocks',  create: (shape) => inFloats(selectionTrial(shape)) },
  { name: 'draft acceptance and remasking', file: 'accept-draft',   create: () => followUps },
  { name: 'the denoiser',                   file: 'matmul-adapted', create: (shape) => inFloats(denoiserTrial(shape)) },
  { name: 'norm and convolution',           file: 'layer-norm',     create: (shape) => inFloats(conformerTrial(shape)) },
  { name: 'phrase attention and top-k',     file: 'score-keys',     create: () => inFloats(retrievalTrial()) },
  { name: 'the integer sketcher',           file: 'integer/matmul', create: () => inIntegers(sketcherTrial('logits')) },
  { name: 'CTC decoding',                   file: 'ctc-softmax',    create: () => inIntegers(sketcherTrial('frames')) },
];

/** A `Context.checkKernels` that runs each check when a program first needs its kernels. */
export function checkOnFirstUse(gpu: Gpu, choices: Choices, shape: Shape): (files: string[]) => Promise<void> {
  const started = new Map<SoleCheck, Promise<string | undefined>>();
  async function ensure(check: SoleCheck): Promise<void> {
    if (!started.has(check)) started.set(check, runCheck(gpu, choices, check.create(shape)));
    const fault = await started.get(check);
    if (fault) throw gpuFailure(`the kernels for ${check.name} gave a wrong result in a check (${fault})`);
  }
  return async (files) => void (await Promise.all(SOLE_CHECKS.filter(({ file }) => files.includes(file)).map(ensure)));
}
