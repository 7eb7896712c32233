// Opens the encoder on WebGPU: in float16 if that matches the processor's results on this device, or else in float32.
import { hasCode } from '../errors.ts';
import { allLayersTrial, type EncoderTrial, firstLayerTrial } from '../model/encoder-check.ts';
import { encode } from '../networks/whisper.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { compileEncoder } from '../ops/onnx/encoder.ts';
import type { Precision } from '../ops/onnx/encoder-ops.ts';
import { loadRuntime, type RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Encoder } from '../ops/ops.ts';
import type { Gpu } from '../ops/webgpu/gpu.ts';
import { causeOf, gpuFailure } from '../ops/webgpu/guard.ts';
import { watchingOverflow } from '../ops/webgpu/overflow.ts';
import { readMatrix } from '../ops/webgpu/readback.ts';
import type { Matrix } from '../ops/weights.ts';
import { openProcessor } from './processor.ts';

export interface EncoderSettings {
  gpu: Gpu;
  files: RuntimeFiles;
  /** Whether the features stay on the device, for a decoder there. */
  keepOnDevice: boolean;
  /** Why float16 is not to be tried, if it has failed before. */
  float16Fault?: string;
}

/** A trial, with the processor's result for each of its runs. */
type Answered = EncoderTrial & { expected: Matrix[] };

/** Runs the trials on the processor. It uses a temporary back end, so that its copy of the weights is freed. */
async function answer(trials: EncoderTrial[]): Promise<Answered[]> {
  const processor = await openProcessor();
  try {
    const answered: Answered[] = [];
    for (const trial of trials) {
      const program = await processor.compileEncoder(trial.network);
      const expected: Matrix[] = [];
      for (const feeds of trial.runs) expected.push((await program.run(feeds)).features);
      answered.push({ ...trial, expected });
    }
    return answered;
  } finally {
    await processor.dispose();
  }
}

async function check(gpu: Gpu, encoder: Encoder, { runs, expected, agrees }: Answered): Promise<void> {
  for (const [index, feeds] of runs.entries()) {
    const { features } = await encoder.run(feeds);
    const actual = 'data' in features ? features : await readMatrix(gpu, features).finally(features.release);
    if (!agrees(actual, expected[index])) throw gpuFailure('the encoder gave a wrong result in a check');
  }
}

/** The encoder, and a sentence that gives its type. Rejects if it is wrong on this device in float32 too. */
export async function openGpuEncoder(
  { gpu, files, keepOnDevice, float16Fault }: EncoderSettings,
  weights: WhisperWeights,
): Promise<{ encoder: Encoder; reason: string }> {
  let fault = gpu.device.features.has('shader-f16') ? float16Fault : 'this adapter has no float16';
  const trials = [firstLayerTrial(weights), ...(fault ? [] : [allLayersTrial(weights)])];
  const runtime = await loadRuntime(files);
  const [firstLayer, allLayers] = await answer(trials);

  async function open(precision: Precision): Promise<Encoder> {
    const target = { device: gpu.device, keepOnDevice, precision } as const;
    const cut = await compileEncoder(runtime, firstLayer.network, target);
    // onnxruntime-web keeps a device's compiled shaders only while it has a session on it.
    const whole = await check(gpu, cut, firstLayer)
      .then(() => compileEncoder<'features'>(runtime, (ops) => encode(ops, weights), target))
      .finally(cut.dispose);
    if (precision === 'float32') return whole;
    try {
      await check(gpu, whole, allLayers);
      return await watchingOverflow(gpu, whole);
    } catch (thrown) {
      await whole.dispose();
      throw thrown;
    }
  }

  try {
    if (!fault) return { encoder: await open('float16'), reason: 'The encoder computes in float16.' };
  } catch (thrown) {
    if (!hasCode(thrown, 'backend-failed')) throw thrown;
    fault = `float16 failed its check (${causeOf(thrown)})`;
  }
  return { encoder: await open('float32'), reason: `The encoder computes in float32, because ${fault}.` };
}
