import type { SampleTimer } from '../model/speed.ts';
import { encode } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { createOnnxBackend } from '../ops/onnx/backend.ts';
import { compileEncoder } from '../ops/onnx/encoder.ts';
import { loadRuntime, type RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Backend, EncoderNetwork, Feeds, Program } from '../ops/ops.ts';
import { createSimdBackend } from '../ops/simd/backend.ts';
import { supportsRelaxedSimd } from '../ops/simd/support.ts';

/** More threads than this wait on memory, or on efficiency cores. */
const MAX_THREADS = 8;
/** Long enough for the browser to optimize the kernels, and for the 1 ms clock of some pages. */
const TIMING = { turnMs: 10, turns: 4 };

/** The processor's back end, which runs the encoder too. */
export interface Processor extends Backend {
  compileEncoder<Output extends string>(network: EncoderNetwork<Output>): Promise<Program<Output>>;
}

export const threadCount = (): number =>
  globalThis.crossOriginIsolated ? Math.min(MAX_THREADS, navigator.hardwareConcurrency || 1) : 1;

/** onnxruntime-web needs threads only where it stands in for Sotto's own CPU kernels. */
export const openRuntime = (files: RuntimeFiles): ReturnType<typeof loadRuntime> =>
  loadRuntime(files, supportsRelaxedSimd() ? 1 : threadCount());

/** Sotto's own kernels where the browser has relaxed SIMD, and onnxruntime-web's elsewhere. */
export async function openProcessor(files: RuntimeFiles): Promise<Processor> {
  if (supportsRelaxedSimd()) return createSimdBackend({ threads: threadCount() });
  const runtime = await openRuntime(files);
  return {
    ...createOnnxBackend(runtime),
    compileEncoder: (network) => compileEncoder(runtime, network, { provider: 'wasm' }),
  };
}

export const encoderOn = (processor: Processor, weights: WhisperWeights): Promise<Program<'features'>> =>
  processor.compileEncoder((ops) => encode(ops, weights));

async function meanMs(program: Program<string>, feeds: Feeds): Promise<number> {
  const start = performance.now();
  for (let runs = 1; ; runs++) {
    await program.run(feeds);
    const ms = performance.now() - start;
    if (ms >= TIMING.turnMs) return ms / runs;
  }
}

/** Takes each sample's best turn. They take turns, so that a busy spell does not spoil all of one's. */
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
