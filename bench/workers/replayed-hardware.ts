// Stands in for src/workers/hardware.ts in the library that the `ceiling` suite builds.
import type { PrepareHardware } from '../../src/workers/hardware.ts';
import { tally } from './dry-gpu.ts';
import { openTwin, Tape } from './twin.ts';

const tape = new Tape();
// For the suite, which reaches into the worker.
Object.assign(globalThis, { tape, tally });

export async function openHardware(): Promise<PrepareHardware> {
  const placement = { backend: 'webgpu', encoder: 'webgpu', reason: 'The answers are replayed.' } as const;
  return async (weights) => ({ placement, ...(await openTwin(weights, tape)) });
}
