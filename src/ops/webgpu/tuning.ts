import type { DecoderNetwork, Feeds } from '../ops.ts';
import { Buffers } from './buffers.ts';
import type { Gpu } from './gpu.ts';
import { compile, type GpuProgram } from './program.ts';
import { syntheticLayer, syntheticMatrix, syntheticNorm } from './synthetic.ts';
import { type Choices, candidatesOn, DECISIONS, DEFAULT_CHOICES, type Decision, WIDE_OUTPUTS } from './variants.ts';

/** Trials have the shapes of Whisper base. */
const WIDTH = 512;
/** Timings are never taken to be finer than this. */
const NOISE_MS = 1;
/** A timing is clear once it is this many times the noise. */
const CLEAR = 8;
/** Each round repeats the work more often, until the timings are clear. A software adapter needs only the first. */
const REPEATS = [1, 8, 64, 512];
/** Once timing has taken this long, each remaining decision goes to its first candidate. */
const BUDGET_MS = 3000;

/** The work by which a decision's candidates are timed. */
interface Trial {
  network: DecoderNetwork<never>;
  feeds: Feeds;
  /** Runs once beforehand. */
  setUp?: DecoderNetwork<never>;
  /** Choices that make the trial depend on its decision alone. */
  given?: Partial<Choices>;
}

function createTrials(): Record<Decision, Trial> {
  const norm = syntheticNorm(WIDTH, 1);
  const [square, ordinary, wide] = [WIDTH, 3 * WIDTH, WIDE_OUTPUTS].map((outputs) => syntheticLayer(outputs, WIDTH, 2));
  const matmul = (layer: typeof square, rows: number): Trial => ({
    network: (ops) => {
      ops.linear(ops.input('x', { maxRows: rows, width: WIDTH }), layer, { norm });
      return {};
    },
    feeds: { inputs: { x: syntheticMatrix(rows, WIDTH, 3) } },
  });

  const memory = { maxKeys: 512, width: WIDTH, heads: 8 };
  const inputs = {
    queries: syntheticMatrix(4, WIDTH, 4),
    keysValues: syntheticMatrix(memory.maxKeys, 2 * WIDTH, 5),
    keyBias: syntheticMatrix(memory.maxKeys, 1, 6),
  };
  const shapeOf = (name: keyof typeof inputs) => ({ maxRows: inputs[name].rows, width: inputs[name].width });
  return {
    dot: { ...matmul(ordinary, 32), given: { manyRows: 'registers 4x256' } },
    attendMemory: {
      setUp: (ops) => {
        ops.remember(memory, ops.input('keysValues', shapeOf('keysValues')), ops.input('keyBias', shapeOf('keyBias')));
        return {};
      },
      network: (ops) => {
        ops.attendMemory(ops.input('queries', shapeOf('queries')), memory);
        return {};
      },
      feeds: { inputs },
    },
    squareOneRow: matmul(square, 1),
    squareRows: matmul(square, 8),
    oneRow: matmul(ordinary, 1),
    fewRows: matmul(ordinary, 8),
    wideOneRow: matmul(wide, 1),
    wideFewRows: matmul(wide, 8),
    manyRows: matmul(ordinary, 64),
  };
}

/** A candidate, compiled into its trial. */
export interface Entrant {
  name: string;
  program: Pick<GpuProgram<never>, 'run'>;
}

/** The better of two runs, since the first pays for warming up, and either may be interrupted. */
async function time({ program }: Entrant, feeds: Feeds, repeats: number): Promise<number> {
  let best = Number.POSITIVE_INFINITY;
  for (let run = 0; run < 2; run++) {
    const start = performance.now();
    await program.run(feeds, repeats);
    best = Math.min(best, performance.now() - start);
  }
  return best;
}

/** The quickest entrant, or the first of those that cannot be told apart. Stragglers sit out the later rounds. */
export async function race(entrants: Entrant[], feeds: Feeds): Promise<string> {
  let field = entrants;
  if (field.length === 1) return field[0].name;
  // Some browsers notice only now and then that work is done, so an empty run says how rough the timings are.
  const roundTrip = await time(field[0], feeds, 0);
  const noise = Math.max(NOISE_MS, roundTrip / 4);

  for (const repeats of REPEATS) {
    const costs: number[] = [];
    for (const entrant of field) costs.push(Math.max(0, (await time(entrant, feeds, repeats)) - roundTrip));
    const best = Math.min(...costs);
    const last = best >= CLEAR * noise || repeats === REPEATS.at(-1);
    const limit = last ? best + noise / 2 : 2 * (best + noise);
    field = field.filter((_, index) => costs[index] <= limit);
    if (last || field.length === 1) break;
  }
  return field[0].name;
}

/** Makes every decision that is not `fixed`, by timing its candidates on the device. */
export async function tune(gpu: Gpu, fixed: Partial<Choices>): Promise<Choices> {
  const buffers = new Buffers(gpu.device);
  const trials = createTrials();
  let choices: Choices = { ...DEFAULT_CHOICES, ...fixed };
  let spentMs = 0;

  /** A candidate that the driver cannot compile drops out. */
  async function enter(decision: Decision): Promise<Entrant[]> {
    const { network, given } = trials[decision];
    const entries = candidatesOn(gpu.device, decision).map(async (name) => {
      const context = { gpu, buffers, choices: { ...choices, ...given, [decision]: name } };
      return { name, program: await compile(context, network) };
    });
    const entrants = (await Promise.allSettled(entries)).flatMap((entry) => ('value' in entry ? [entry.value] : []));
    return entrants.length > 0 ? entrants : [await entries[0]];
  }

  try {
    const open = DECISIONS.filter((decision) => !(decision in fixed));
    // The dot product goes first, because every matmul is compiled with it.
    for (const stage of [open.filter((name) => name === 'dot'), open.filter((name) => name !== 'dot')]) {
      const fields = await Promise.all(stage.map(enter));
      for (const [index, decision] of stage.entries()) {
        const { setUp, feeds } = trials[decision];
        if (setUp) await (await compile({ gpu, buffers, choices }, setUp)).run(feeds);
        const start = performance.now();
        const winner = spentMs < BUDGET_MS ? await race(fields[index], feeds) : fields[index][0].name;
        spentMs += performance.now() - start;
        choices = { ...choices, [decision]: winner };
      }
    }
    return choices;
  } finally {
    buffers.dispose();
  }
}
