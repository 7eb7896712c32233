import type { DecoderNetwork, Feeds } from '../ops.ts';
import type { Linear, Norm } from '../weights.ts';
import { Buffers } from './buffers.ts';
import type { VariantChecks } from './checks/variant-checks.ts';
import { compile } from './program.ts';
import { syntheticMatrix } from './synthetic.ts';
import type { Timer } from './timer.ts';
import { type Choices, DECISIONS, type Decision } from './variants.ts';

/** Timing stops after this long, not counting compilation. The remaining decisions are timed at the next visit. */
const BUDGET_MS = 3000;
/** A later candidate must be quicker by more than the timings' own error. */
const TIE = 1.05;
/** The keys of about 10 s of audio. */
const KEYS = 512;

/** A model's own layers, on which candidates are timed. */
export interface TunedLayers {
  norm: Norm;
  square: Linear;
  up: Linear;
  down: Linear;
  /** As wide as the vocabulary. */
  wide: Linear;
  heads: number;
}

/** The work by which a decision's candidates are timed. */
interface Trial {
  network: DecoderNetwork<never>;
  feeds: Feeds;
  /** Runs once beforehand. */
  setUp?: DecoderNetwork<never>;
}

function createTrials({ norm, square, up, down, wide, heads }: TunedLayers): Record<Decision, Trial> {
  const width = square.inputs;
  const matmuls = (rows: number, first: Linear, second?: Linear): Trial => ({
    network: (ops) => {
      const y = ops.linear(ops.input('x', { maxRows: rows, width }), first, { norm });
      if (second) ops.linear(y, second);
      return {};
    },
    feeds: { inputs: { x: syntheticMatrix(rows, width, 3) } },
  });

  const memory = { maxKeys: KEYS, width, heads };
  const inputs = {
    queries: syntheticMatrix(16, width, 4),
    keysValues: syntheticMatrix(KEYS, 2 * width, 5),
    keyBias: syntheticMatrix(KEYS, 1, 6),
  };
  const shapeOf = (name: keyof typeof inputs) => ({ maxRows: inputs[name].rows, width: inputs[name].width });
  return {
    dot: matmuls(64, up),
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
    squareOneRow: matmuls(1, square),
    squareRows: matmuls(8, square),
    squareManyRows: matmuls(64, square),
    oneRow: matmuls(1, up, down),
    fewRows: matmuls(8, up, down),
    wideOneRow: matmuls(1, wide),
    wideFewRows: matmuls(8, wide),
    manyRows: matmuls(64, up, down),
  };
}

/**
 * Times the candidates that pass their checks, for each decision that `known` lacks. The result adds only the decisions
 * that were timed in full, so it is fit to be saved.
 */
export async function tune(
  checks: VariantChecks,
  timer: Timer,
  layers: TunedLayers,
  known: Partial<Choices>,
): Promise<Partial<Choices>> {
  // If every pass waits this long for its readback, the choice of variant makes no difference.
  if (timer.isSlow) return known;
  const { gpu } = checks;
  const buffers = new Buffers(gpu.device);
  const trials = createTrials(layers);
  let timed = known;
  let leftMs = BUDGET_MS;

  async function enter(decision: Decision, usual: Choices) {
    const { network, feeds, setUp } = trials[decision];
    if (setUp) await (await compile({ gpu, buffers, choices: usual }, setUp)).run(feeds);
    const entries = (await checks.rightCandidates(decision, usual)).map(async ({ name, choices }) => {
      return { decision, name, feeds, program: await compile({ gpu, buffers, choices }, network) };
    });
    return Promise.all(entries);
  }

  try {
    const open = DECISIONS.filter((decision) => !(decision in known));
    // The dot product goes first, because every matmul is compiled with it.
    for (const stage of [open.filter((name) => name === 'dot'), open.filter((name) => name !== 'dot')]) {
      if (stage.length === 0) continue;
      const usual = await checks.firstRight(timed);
      const entrants = (await Promise.all(stage.map((decision) => enter(decision, usual)))).flat();
      const deadline = performance.now() + leftMs;
      const times = await timer.time(entrants, deadline);
      leftMs = deadline - performance.now();
      for (const decision of stage) {
        const field = entrants
          .map((entrant, at) => ({ ...entrant, ms: times[at] }))
          .filter((e) => e.decision === decision);
        const best = Math.min(...field.map(({ ms }) => ms));
        // A missing time makes `best` NaN, so there is no winner.
        const winner = field.find(({ ms }) => ms <= TIE * best);
        if (winner) timed = { ...timed, [decision]: winner.name };
      }
    }
    return timed;
  } finally {
    buffers.dispose();
  }
}
