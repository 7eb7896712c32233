// Times Whisper's networks on the CPU kernels, without the encoder's shortcuts. Speed then does not depend on the audio.
import { WINDOW_FRAMES } from '../src/audio/types.ts';
import { sketch } from '../src/networks/sketcher.ts';
import { keyBiasFor } from '../src/networks/whisper.ts';
import type { Pass } from '../src/ops/ops.ts';
import { backendOn } from '../src/ops/simd/backend.ts';
import type { Tile } from '../src/ops/simd/kernels.ts';
import { Machine, type MachineOptions } from '../src/ops/simd/machine.ts';
import { exercise, fillOperands } from '../src/ops/simd/tuning.ts';
import type { Matrix } from '../src/ops/weights.ts';
import { readSketcher } from '../src/pack/adapter-weights.ts';
import { loadPack } from '../src/pack/load.ts';
import { readSafetensors } from '../src/pack/safetensors.ts';
import { type Stage, timeStage } from './kernels-timing.ts';
import { compileStages } from './workers/programs.ts';

export interface ProfileRequest extends MachineOptions {
  pack: string;
  threads: number;
}

export interface Profile {
  tile: Tile;
  threads: number;
  /** One thread's best rate on a product that waits for no memory, in GOPS. */
  peak: number;
  loadMs: number;
  memoryBytes: number;
  stages: Stage[];
}

/** The frames of a 3 s clip, with the margin that is encoded after it. */
const SHORT_FRAMES = 182;
const EARLIER_TOKENS = 50;

function passOf(count: number, first: number): Pass {
  const rows = Array.from({ length: count }, (_, index) => {
    const slot = first + index;
    return { token: 1000 + slot, position: slot, slot, visible: [...Array(slot + 1).keys()], filter: 0, probe: 0 };
  });
  return { rows, scored: count, topK: 1 };
}

function measurePeak(machine: Machine): number {
  fillOperands(machine);
  const rates = Array.from({ length: 40 }, () => {
    const start = performance.now();
    return exercise(machine, 40) / (performance.now() - start) / 1e6;
  });
  return Math.max(...rates);
}

async function profile({ pack, threads, ...options }: ProfileRequest): Promise<Profile> {
  const { weights, adapters, readAdapter } = await loadPack(new URL(pack, location.href).href);
  const { melBins } = weights.dimensions;
  const start = performance.now();
  const machine = await Machine.start(threads, options);
  const backend = backendOn(machine);
  const { encoder, remember, decoder } = await compileStages(backend, weights);
  const loadMs = performance.now() - start;
  const file = adapters.includes('sketcher') && readSafetensors(await readAdapter('sketcher'), 'The sketcher');
  const sketcher = file && (await backend.compileSketcher((ops) => sketch(ops, readSketcher(file))));

  const stages: Stage[] = [];
  for (const [audio, frames] of [
    ['3 s', SHORT_FRAMES],
    ['30 s', WINDOW_FRAMES],
  ] as const) {
    const time = async (name: string, repeats: number, work: () => Promise<unknown>): Promise<void> => {
      stages.push(await timeStage(machine, `${audio}: ${name}`, repeats, work));
    };
    const data = new Float32Array(2 * frames * melBins).map((_, index) => Math.sin(index * index));
    const mel = { rows: 2 * frames, width: melBins, data };
    const keyBias = keyBiasFor(frames, weights.tail);
    let features: Matrix = mel;
    await time('encoder', 5, async () => {
      features = (await encoder.run({ inputs: { mel, keyBias } })).features;
    });
    await time('keys and values', 5, () => remember.run({ inputs: { features, keyBias } }));
    if (sketcher)
      await time('sketcher', 9, () => sketcher.run({ inputs: { features: { ...features, rows: frames } } }));
    await decoder.run({ pass: passOf(EARLIER_TOKENS, 0) });
    for (const rows of frames === WINDOW_FRAMES ? [1, 4, 8, 16] : [1, 16]) {
      const pass = passOf(rows, EARLIER_TOKENS);
      await time(`${rows}-row pass`, 31, () => decoder.run({ pass }));
    }
  }
  await backend.dispose();
  const memoryBytes = machine.heap.bytes.length;
  return { tile: machine.tile, threads: machine.threads, peak: measurePeak(machine), loadMs, memoryBytes, stages };
}

self.onmessage = ({ data }: MessageEvent<ProfileRequest>) => profile(data).then(self.postMessage, reportError);
