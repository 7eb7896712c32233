// Times a real GPU and the processor on a model's own layers, once for each device.
import { estimateSpeed, type SampleTimer } from '../model/speed.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { Buffers } from '../ops/webgpu/buffers.ts';
import type { Shape } from '../ops/webgpu/checks/trials.ts';
import type { VariantChecks } from '../ops/webgpu/checks/variant-checks.ts';
import { describeAdapter } from '../ops/webgpu/device.ts';
import { compile } from '../ops/webgpu/program.ts';
import { Timer } from '../ops/webgpu/timer.ts';
import { type TunedLayers, tune } from '../ops/webgpu/tuning.ts';
import { type Choices, DECISIONS } from '../ops/webgpu/variants.ts';
import { fastest, isHopeless } from './fastest.ts';
import type { PlacementWish } from './placement.ts';
import { type Processor, threadCount, timerOn } from './processor.ts';
import { loadTimings, saveTimings, type Timings } from './saved-timings.ts';

type Decoder = Pick<WhisperWeights, 'dimensions' | 'decoder'>;

export function shapeOf({ dimensions, decoder }: Decoder): Shape {
  const layers = decoder.layers.flatMap(({ attention, cross, feedForward }) => [
    attention.qkv,
    attention.out,
    cross.query,
    cross.keyValue,
    cross.out,
    feedForward.up,
    feedForward.down,
  ]);
  const bits = [decoder.embedding, ...layers].flatMap(({ values }) => ('words' in values ? [values.bits] : []));
  const { width, decoderHeads: heads, vocabulary } = dimensions;
  return {
    width,
    heads,
    vocabulary,
    hidden: decoder.layers[0].feedForward.up.outputs,
    bits: [...new Set(bits)].sort(),
  };
}

export function tunedLayersOf({ dimensions, decoder }: Decoder): TunedLayers {
  const [{ attention, feedForward }] = decoder.layers;
  return { ...feedForward, square: attention.out, wide: decoder.embedding, heads: dimensions.decoderHeads };
}

/** Everything that the timings depend on, except the browser's version, which is stored with them. */
export const timingsKey = (adapter: string, model: Decoder): string =>
  JSON.stringify([adapter, threadCount(), model.dimensions, shapeOf(model).bits]);

/** Times Sotto's own matmuls. They stand in for the encoder's too, since onnxruntime-web is a large download. */
function timerOnGpu(checks: VariantChecks, timer: Timer, preferred: Partial<Choices>): SampleTimer {
  return {
    roundTripMs: timer.roundTripMs,
    async time(samples) {
      const { gpu } = checks;
      const context = { gpu, choices: await checks.firstRight(preferred), buffers: new Buffers(gpu.device) };
      const works = samples.map(async ({ network, feeds }) => ({ program: await compile(context, network), feeds }));
      return Promise.all(works)
        .then((compiled) => timer.time(compiled))
        .finally(() => context.buffers.dispose());
    },
  };
}

/** Loads the saved timings, and measures whatever else is needed to choose a placement for `wish`. */
export async function timeDevice(
  checks: VariantChecks,
  weights: WhisperWeights,
  wish: PlacementWish,
  processor: () => Promise<Processor>,
): Promise<Timings> {
  const adapter = describeAdapter(checks.gpu.device.adapterInfo);
  const key = timingsKey(adapter, weights);
  const saved = await loadTimings(key);
  if (saved) {
    const isTuned = DECISIONS.every((decision) => decision in saved.choices);
    if (isTuned || fastest(wish, saved.speeds, adapter).backend === 'wasm') return saved;
  }

  const timer = await Timer.start(checks.gpu);
  const measure = async (choices: Partial<Choices>, rough: boolean): Promise<Timings['speeds']> => ({
    webgpu: await estimateSpeed(weights, timerOnGpu(checks, timer, choices), rough),
    wasm: await estimateSpeed(weights, timerOn(await processor()), rough),
  });
  let { choices, speeds } = saved ?? { choices: {}, speeds: await measure({}, true) };
  if (!isHopeless(speeds) || wish.backend === 'webgpu') {
    choices = await tune(checks, timer, tunedLayersOf(weights), choices);
    if (choices === saved?.choices) return saved;
    speeds = await measure(choices, false);
  }
  await saveTimings(key, { choices, speeds });
  return { choices, speeds };
}
