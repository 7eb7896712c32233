// The CPU back end: every network on the kernels in wasm/. See docs/cpu-kernels.md.
import { asSottoError } from '../../errors.ts';
import type { Backend, EncoderNetwork, Feeds, Program } from '../ops.ts';
import type { Matrix } from '../weights.ts';
import { Backlog } from './backlog.ts';
import type { Build } from './builds.ts';
import { SimdDecoderOps } from './decoder-ops.ts';
import { SimdEncoderOps } from './encoder-ops.ts';
import { Machine } from './machine.ts';
import type { Steps, Tensor } from './plan.ts';
import { checkKnownAnswer } from './self-check.ts';
import { createStores } from './stores.ts';
import { supportsRelaxedSimd } from './support.ts';

/** A back end that runs the encoder too. Its programs block the thread that runs them. */
export interface SimdBackend extends Backend {
  /** How many threads it has. */
  readonly threads: number;
  compileEncoder<Output extends string>(network: EncoderNetwork<Output>): Promise<Program<Output>>;
  /** Lends `work` a back end on the same threads, and takes back its memory afterwards. */
  borrow<Result>(work: (backend: SimdBackend) => Promise<Result>): Promise<Result>;
}

/** A back end on a started machine, which it stops when disposed. */
export function backendOn(machine: Machine): SimdBackend {
  const stores = createStores(machine);
  const backlog = new Backlog(machine);
  function complete<Results>(steps: Steps<Results>, between?: () => void): Results {
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      between?.();
    }
  }
  async function compile<Output extends string>(
    network: (ops: SimdDecoderOps) => Record<Output, Tensor>,
  ): Promise<Program<Output>> {
    const ops = new SimdDecoderOps(machine, stores);
    const { stepsOf } = ops.plan.finish(machine.heap, network(ops));
    return { run: async (feeds) => complete(stepsOf(feeds), () => backlog.advance()) };
  }
  return {
    threads: machine.maxThreads,
    compile,
    compileSketcher: compile,
    async compileEncoder<Output extends string>(network: EncoderNetwork<Output>): Promise<Program<Output>> {
      const ops = new SimdEncoderOps(machine, stores);
      const { size, stepsOf } = ops.plan.finish(machine.heap, network(ops));
      // Only an encoder that runs beside the decoder needs space of its own.
      let base: number | undefined;
      function runAhead(feeds: Feeds): () => Record<Output, Matrix> {
        base ??= machine.heap.allocate(size);
        return backlog.add(stepsOf(feeds, base));
      }
      return {
        run: async (feeds) => (base ? runAhead(feeds)() : complete(stepsOf(feeds))),
        runAhead: machine.maxThreads > 1 ? runAhead : undefined,
      };
    },
    borrow: (work) => machine.heap.borrow(() => work(backendOn(machine))),
    dispose: async () => machine.stop(),
  };
}

async function startChecked(threads: number, build: Build): Promise<SimdBackend> {
  const machine = await Machine.start(threads, { build });
  const backend = backendOn(machine);
  try {
    // The first stays in use until they are timed.
    for (const tile of machine.tiles.toReversed()) {
      machine.tile = tile;
      await checkKnownAnswer(backend);
    }
    return backend;
  } catch (thrown) {
    machine.stop();
    throw thrown;
  }
}

/**
 * Starts the back end on `threads` threads, this one included, or on this one alone without cross-origin isolation.
 * An engine whose relaxed SIMD gives a wrong answer gets the plain build.
 */
export async function createSimdBackend({ threads }: { threads: number }): Promise<SimdBackend> {
  const relaxed = supportsRelaxedSimd() && (await startChecked(threads, 'relaxed').catch(() => undefined));
  try {
    return relaxed || (await startChecked(threads, 'plain'));
  } catch (thrown) {
    throw asSottoError(thrown, 'backend-failed', 'The CPU kernels could not start');
  }
}
