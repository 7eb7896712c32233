// Times Whisper's networks under each choice that the CPU kernels make by timing, and under the choice that they make.
import { keyBiasFor } from '../src/networks/whisper.ts';
import { backendOn } from '../src/ops/simd/backend.ts';
import type { Tile } from '../src/ops/simd/kernels.ts';
import { Machine } from '../src/ops/simd/machine.ts';
import { type JobLength, quickestThreadCount, quickestTile, threadCountsOf } from '../src/ops/simd/tuning.ts';
import { loadPack } from '../src/pack/load.ts';
import { compileStages } from './workers/programs.ts';

export interface TuningRequest {
  pack: string;
  threads: number;
  /** How many frames the encoder takes. */
  frames: number;
  turns: number;
}

export interface Trial {
  choice: string;
  /** The time of each turn, for each stage. */
  ms: Record<string, number[]>;
}

export interface Tuning {
  tiles: Trial[];
  threads: Trial[];
  chosen: { tile: Tile } & Record<JobLength, number>;
}

const PASSES_A_TURN = 4;

/** Each stage runs once, and gives its time. */
async function stagesOn(machine: Machine, { pack, frames }: TuningRequest) {
  const { weights } = await loadPack(new URL(pack, location.href).href);
  const { melBins } = weights.dimensions;
  const backend = backendOn(machine);
  const { encoder, remember, decoder } = await compileStages(backend, weights);

  const data = new Float32Array(2 * frames * melBins).map((_, index) => Math.sin(index * index));
  const inputs = { mel: { rows: 2 * frames, width: melBins, data }, keyBias: keyBiasFor(frames, weights.tail) };
  await remember.run({ inputs: { ...inputs, ...(await encoder.run({ inputs })) } });

  const timed = (runs: number, work: () => Promise<unknown>) => async (): Promise<number> => {
    const start = performance.now();
    for (let run = 0; run < runs; run++) await work();
    return (performance.now() - start) / runs;
  };
  const passOf = (length: number) => {
    const rows = Array.from({ length }, (_, slot) => {
      return { token: 1000 + slot, position: slot, slot, visible: [...Array(slot + 1).keys()], filter: 0, probe: 0 };
    });
    return timed(PASSES_A_TURN, () => decoder.run({ pass: { rows, scored: length, topK: 1 } }));
  };
  return { encoder: timed(1, () => encoder.run({ inputs })), '1-row pass': passOf(1), '16-row pass': passOf(16) };
}

async function compare(request: TuningRequest): Promise<Tuning> {
  const machine = await Machine.start(request.threads);
  let layers = 0;
  // The machine must not change a choice while it is being timed.
  machine.nextLayer = () => ++layers;
  const stages = Object.entries(await stagesOn(machine, request));

  /** The choices take turns, so that a busy spell hits them alike. The first turn only warms up. */
  async function trials<Key extends 'tile' | 'threads'>(key: Key, choices: readonly Machine[Key][]): Promise<Trial[]> {
    const results = choices.map((choice): Trial => ({ choice: String(choice), ms: {} }));
    for (let turn = 0; turn <= request.turns; turn++) {
      for (const [at, choice] of choices.entries()) {
        machine[key] = choice;
        const { ms } = results[at];
        for (const [name, time] of stages) ms[name] = [...(ms[name] ?? []), await time()].slice(-request.turns);
      }
    }
    return results;
  }

  const counts = threadCountsOf(machine);
  machine.threads = Math.min(machine.maxThreads, navigator.hardwareConcurrency);
  const tiles = await trials('tile', machine.tiles);
  machine.tile = quickestTile(machine);
  const hasChoice = machine.maxThreads > 2;
  const threads = hasChoice ? await trials('threads', counts) : [];
  const countFor = (length: JobLength): number => (hasChoice ? quickestThreadCount(machine, length) : machine.threads);
  const chosen = { tile: machine.tile, short: countFor('short'), long: countFor('long') };
  machine.stop();
  return { tiles, threads, chosen };
}

self.onmessage = ({ data }: MessageEvent<TuningRequest>) => compare(data).then(self.postMessage, reportError);
