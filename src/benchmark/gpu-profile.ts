// Times the decoder and the sketcher on WebGPU, kernel by kernel. Their speed does not depend on the audio.
import { sketch } from '../networks/sketcher.ts';
import { createDecoderState, decode, keyBiasFor, rememberAudio } from '../networks/whisper.ts';
import type { DecoderWeights } from '../networks/whisper-weights.ts';
import { MAX_SCORED_ROWS, type Pass } from '../ops/ops.ts';
import { Buffers } from '../ops/webgpu/buffers.ts';
import type { Gpu } from '../ops/webgpu/gpu.ts';
import { integerOps } from '../ops/webgpu/integer-ops.ts';
import { storageOf } from '../ops/webgpu/ops/linear.ts';
import type { KernelProfile, RunProfile } from '../ops/webgpu/profiler.ts';
import { type Context, compile, record } from '../ops/webgpu/program.ts';
import { syntheticMatrix } from '../ops/webgpu/synthetic.ts';
import { Timer } from '../ops/webgpu/timer.ts';
import type { Choices } from '../ops/webgpu/variants.ts';
import { readSketcher } from '../pack/adapter-weights.ts';
import { readSafetensors } from '../pack/safetensors.ts';
import type { Pack } from '../pack/types.ts';
import { fixed, type Row, type Table } from './report.ts';

/** The frames of a 10 s clip, with the margin that is encoded after it. */
const FRAMES = 532;
/** A stage is repeated for about this long, since browsers round each timestamp. */
const STAGE_MS = 500;
const PEAK = { threads: 1 << 16, steps: 128 };

/** In billions of INT8 operations a second. */
async function measurePeak(context: Context): Promise<number> {
  const program = await record(context, (recorder) => {
    const kernel = { file: 'peak', parts: [`lib/dot-${context.choices.dot}`] };
    const launch = () => ({ params: [PEAK.steps], workgroups: [PEAK.threads / 64] as const, bytesRead: 0 });
    recorder.dispatch(kernel, [context.buffers.create(4 * PEAK.threads)], launch);
    return {};
  });
  const [ms] = await (await Timer.start(context.gpu)).time([{ program, feeds: {} }]);
  return (PEAK.threads * PEAK.steps * 4 * 16 * 2) / ms / 1e6;
}

/** The bytes of weights that a pass must read at least once. */
function passWeightBytes({ embedding, layers }: DecoderWeights): number {
  const used = layers.flatMap(({ attention: self, cross, feedForward: { up, down } }) => [
    self.qkv,
    self.out,
    cross.query,
    cross.out,
    up,
    down,
  ]);
  return [embedding, ...used].reduce((sum, layer) => sum + storageOf(layer).bytes, 0);
}

function passOf(count: number): Pass {
  const rows = Array.from({ length: count }, (_, slot) => ({
    token: 1000 + slot,
    position: slot,
    slot,
    visible: [...Array(slot + 1).keys()],
    filter: 0,
    probe: 0,
  }));
  return { rows, scored: count, topK: 10 };
}

function meanOf(profiles: KernelProfile[], peak: number): Row {
  const [{ dispatches, bytesRead, operations, ms: first }] = profiles;
  const ms = first === undefined ? undefined : profiles.reduce((sum, own) => sum + (own.ms ?? 0), 0) / profiles.length;
  const share = operations && ms ? (100 * operations) / ms / 1e6 / peak : undefined;
  return { dispatches, ms: fixed(ms, 2), 'MB read': fixed(bytesRead / 1e6, 1), '% of the peak': fixed(share, 0) };
}

export async function profileGpu(
  gpu: Gpu,
  choices: Choices,
  pack: Pack,
  tell: (step: string) => void,
): Promise<Table[]> {
  const { weights } = pack;
  const buffers = new Buffers(gpu.device);
  const profiles: RunProfile[] = [];
  const context = { gpu, buffers, choices, onProfile: (profile: RunProfile) => void profiles.push(profile) };
  const [stages, kernels]: Row[][] = [[], []];
  try {
    const peak = await measurePeak({ gpu, buffers, choices });
    async function time(stage: string, run: () => Promise<unknown>, weightBytes?: number): Promise<void> {
      tell(`Timing ${stage}`);
      profiles.length = 0;
      for (const end = performance.now() + STAGE_MS; profiles.length === 0 || performance.now() < end; ) await run();
      // The first run includes warming up, so it is dropped unless it is the only one.
      if (profiles.length > 1) profiles.shift();
      const ratio = fixed(weightBytes && profiles[0].bytesRead / weightBytes, 2);
      stages.push({ stage, ...meanOf(profiles, peak), 'read ÷ weights': ratio });
      const named = Object.keys(profiles[0].kernels);
      kernels.push(
        ...named.map((kernel) => ({
          stage,
          kernel,
          ...meanOf(
            profiles.map((own) => own.kernels[kernel]),
            peak,
          ),
        })),
      );
    }

    const state = createDecoderState(weights, MAX_SCORED_ROWS);
    const keyBias = keyBiasFor(FRAMES, weights.tail);
    const features = syntheticMatrix(keyBias.rows, weights.dimensions.width, 1);
    const memory = await compile(context, (ops) => rememberAudio(ops, weights, state));
    await time('keys and values', () => memory.run({ inputs: { features, keyBias } }));
    if (pack.adapters.includes('sketcher')) {
      const own = readSketcher(readSafetensors(await pack.readAdapter('sketcher'), 'The sketcher'));
      const sketcher = await record(context, (recorder) => sketch(integerOps(recorder), own));
      await time('sketcher', () => sketcher.run({ inputs: { features: { ...features, rows: FRAMES } } }));
    }
    const banned = new Uint8Array(weights.dimensions.vocabulary);
    const decoder = await compile(context, (ops) => ({ choices: ops.select(decode(ops, weights, state), banned) }));
    for (const rows of [1, 32]) {
      await time(`a pass of ${rows}`, () => decoder.run({ pass: passOf(rows) }), passWeightBytes(weights.decoder));
    }
    return [
      { title: `WebGPU by stage, for 10 s of audio. The measured INT8 peak is ${peak.toFixed(1)} GOPS`, rows: stages },
      { title: 'WebGPU by kernel', rows: kernels },
    ];
  } finally {
    buffers.dispose();
  }
}
