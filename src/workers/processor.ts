import type { SampleTimer } from '../model/speed.ts';
import { encode } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import type { Encoder, Feeds, Program } from '../ops/ops.ts';
import { createSimdBackend, type SimdBackend } from '../ops/simd/backend.ts';
import { canShareMemory } from '../ops/simd/threads.ts';

/** More threads than this would be limited by memory bandwidth. The back end times how many of them to use. */
const MAX_THREADS = 8;
/** Long enough for the browser to optimize the kernels, and for the 1 ms clock of some pages. */
const TIMING = { turnMs: 10, turns: 4 };

const NOT_ISOLATED =
  'The processor works on one thread, because the page is not cross-origin isolated. In Chrome and Edge, the header ' +
  '"Document-Isolation-Policy: isolate-and-credentialless" enables more threads. Other browsers need both ' +
  '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp".';
const NO_SHARING = 'The processor works on one thread, because this browser shares no memory between threads.';
const NO_HELPERS =
  'The processor works on one thread, because the browser would not start more. A Content-Security-Policy must ' +
  'allow "worker-src blob:".';

/** The processor's back end, which runs the encoder too. */
export type Processor = SimdBackend;

const coreCount = (): number => Math.min(MAX_THREADS, navigator.hardwareConcurrency || 1);

export const threadCount = (): number => (canShareMemory() ? coreCount() : 1);

export const openProcessor = (): Promise<Processor> => createSimdBackend({ threads: threadCount() });

/** A placement's reason, followed by what would give the processor its threads, if it lacks them. */
export function withThreadAdvice(reason: string, { threads }: Processor): string {
  if (threads === coreCount()) return reason;
  if (canShareMemory()) return `${reason} ${NO_HELPERS}`;
  return `${reason} ${globalThis.crossOriginIsolated ? NO_SHARING : NOT_ISOLATED}`;
}

export const encoderOn = (processor: Processor, weights: WhisperWeights): Promise<Encoder> =>
  processor.compileEncoder<'features'>((ops) => encode(ops, weights));

async function meanMs(program: Program<string>, feeds: Feeds): Promise<number> {
  const start = performance.now();
  for (let runs = 1; ; runs++) {
    await program.run(feeds);
    const ms = performance.now() - start;
    if (ms >= TIMING.turnMs) return ms / runs;
  }
}

/** Times the samples in rotation and keeps each one's best time, so that a busy moment cannot spoil all runs of one. */
export function timerOn(processor: Processor): SampleTimer {
  return {
    roundTripMs: 0,
    async time(samples) {
      const programs: Program<string>[] = [];
      for (const { half, network } of samples) {
        programs.push(await (half === 'encoder' ? processor.compileEncoder(network) : processor.compile(network)));
      }
      const best = samples.map(() => Infinity);
      for (let turn = 0; turn < TIMING.turns; turn++) {
        for (const [at, { feeds }] of samples.entries())
          best[at] = Math.min(best[at], await meanMs(programs[at], feeds));
      }
      return best;
    },
  };
}
