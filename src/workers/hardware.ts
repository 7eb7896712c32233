// Turns a plan into back ends that have been timed and checked on this device, with this model.
import { hasCode, messageOf, SottoError } from '../errors.ts';
import { encoderTrial, isClose } from '../model/encoder-check.ts';
import { decoderBytes, encoderBytes, largestBufferBytes } from '../model/footprint.ts';
import type { PassTimings } from '../model/pass-costs.ts';
import type { EncoderCompiler } from '../model/serial-backend.ts';
import type { WhisperDimensions, WhisperWeights } from '../networks/whisper-weights.ts';
import { compileEncoder } from '../ops/onnx/encoder.ts';
import type { RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Backend } from '../ops/ops.ts';
import { createWebGpuBackend } from '../ops/webgpu/backend.ts';
import { checkOnFirstUse } from '../ops/webgpu/checks/sole-kernels.ts';
import { VariantChecks } from '../ops/webgpu/checks/variant-checks.ts';
import { describeAdapter, isSoftware, probeAdapter, requestDevice } from '../ops/webgpu/device.ts';
import { Gpu } from '../ops/webgpu/gpu.ts';
import { gpuFailure } from '../ops/webgpu/guard.ts';
import { type Choices, SOFTWARE_CHOICES } from '../ops/webgpu/variants.ts';
import type { Matrix } from '../ops/weights.ts';
import { deviceBytes, inGigabytes } from '../pack/device-memory.ts';
import { shapeOf, timeDevice } from './device-timings.ts';
import { fastest, PLACES } from './fastest.ts';
import { type Placement, type Plan, usesGpu } from './placement.ts';
import { openProcessor, openRuntime, type Processor } from './processor.ts';

export interface Hardware {
  placement: Placement;
  backend: Backend;
  compileEncoder: EncoderCompiler;
  /** Where the decoder runs on a real GPU. */
  gpuTimings?: PassTimings;
}

/** Finishes the setting up, once the model is there. */
export type PrepareHardware = (weights: WhisperWeights) => Promise<Hardware>;

async function openDevice(): Promise<GPUDevice> {
  const { adapter, description } = await probeAdapter();
  if (!adapter) throw new SottoError('backend-failed', `The WebGPU adapter has gone (${description}). Use 'wasm'.`);
  return requestDevice(adapter);
}

/** Many GPUs share the device's memory, and running out of that ends the tab with no error. */
function checkRoom({ limits }: GPUDevice, { backend, encoder }: Placement, dimensions: WhisperDimensions): void {
  const largest = largestBufferBytes(dimensions);
  const allowed = Math.min(limits.maxBufferSize, limits.maxStorageBufferBindingSize);
  if (largest > allowed) {
    throw gpuFailure(`the model needs a buffer of ${inGigabytes(largest)}, and the GPU allows ${inGigabytes(allowed)}`);
  }
  const needed =
    (backend === 'webgpu' ? decoderBytes(dimensions) : 0) + (encoder === 'webgpu' ? encoderBytes(dimensions) : 0);
  if (needed > deviceBytes() / 2) {
    throw gpuFailure(`the model needs ${inGigabytes(needed)} on the GPU, over half of this device's memory`);
  }
}

async function openDecoder(checks: VariantChecks, preferred: Partial<Choices>): Promise<Backend> {
  const { gpu, shape } = checks;
  const choices = await checks.firstRight(preferred);
  return createWebGpuBackend({ gpu, choices, checkKernels: checkOnFirstUse(gpu, choices, shape) });
}

/** Rejects if the encoder is wrong on this device. */
async function openEncoder(
  target: { device: GPUDevice; keepOnDevice: boolean },
  files: RuntimeFiles,
  weights: WhisperWeights,
): Promise<EncoderCompiler> {
  const runtime = await openRuntime(files);
  const { network, runs } = encoderTrial(weights);
  const trusted = await compileEncoder(runtime, network, { provider: 'wasm' });
  const tested = await compileEncoder(runtime, network, { ...target, provider: 'webgpu', keepOnDevice: false });
  try {
    for (const feeds of runs) {
      const [actual, expected] = [(await tested.run(feeds)).features as Matrix, (await trusted.run(feeds)).features];
      if (!isClose(actual, expected)) throw gpuFailure('the encoder gave a wrong result in a check');
    }
  } catch (thrown) {
    await tested.dispose();
    throw thrown;
  } finally {
    await trusted.dispose();
  }
  // onnxruntime-web keeps a device's compiled shaders only while it has a session on it.
  return (whole) => compileEncoder(runtime, whole, { ...target, provider: 'webgpu' }).finally(tested.dispose);
}

async function prepareGpu(
  plan: Plan,
  device: GPUDevice,
  files: RuntimeFiles,
  weights: WhisperWeights,
): Promise<Hardware> {
  let opened: Promise<Processor> | undefined;
  const processor = (): Promise<Processor> => {
    opened ??= openProcessor(files);
    return opened;
  };
  const checks = new VariantChecks(new Gpu(device), shapeOf(weights));
  const { adapterInfo } = device;
  // Only `backend: 'auto'` leaves the encoder's place to the timings. Otherwise it follows the decoder.
  const wish = { ...plan.wish, ...(plan.wish.backend !== 'auto' && { encoder: plan.encoder }) };
  checkRoom(device, plan, weights.dimensions);
  const isTimed = plan.backend === 'webgpu' && !isSoftware(adapterInfo);
  const timings = isTimed ? await timeDevice(checks, weights, wish, processor) : undefined;
  let { backend, encoder, reason } = timings ? fastest(wish, timings.speeds, describeAdapter(adapterInfo)) : plan;

  const keepOnDevice = backend === 'webgpu';
  const decoder = keepOnDevice ? await openDecoder(checks, timings?.choices ?? SOFTWARE_CHOICES) : undefined;
  let gpuEncoder: EncoderCompiler | undefined;
  try {
    if (encoder === 'webgpu') gpuEncoder = await openEncoder({ device, keepOnDevice }, files, weights);
  } catch (thrown) {
    if (plan.wish.encoder === 'webgpu' || !hasCode(thrown, 'backend-failed')) throw thrown;
    encoder = 'wasm';
    reason = `The encoder runs on the processor, and the decoder on ${PLACES[backend]}. ${messageOf(thrown)}`;
  }
  if (decoder && checks.dropped.size > 0) {
    reason += ` These kernels failed their checks, and others do their work: ${[...checks.dropped].sort().join('; ')}.`;
  }

  if (decoder && gpuEncoder) await (await opened)?.dispose();
  if (!decoder && !gpuEncoder) device.destroy();
  return {
    placement: { backend, encoder, reason },
    backend: decoder ?? (await processor()),
    compileEncoder: gpuEncoder ?? (await processor()).compileEncoder,
    gpuTimings: decoder && timings?.speeds.webgpu.pass,
  };
}

/** Does what needs no model, so that it can go on beside the download. */
export async function openHardware(plan: Plan, files: RuntimeFiles): Promise<PrepareHardware> {
  if (usesGpu(plan)) return prepareGpu.bind(null, plan, await openDevice(), files);
  const processor = await openProcessor(files);
  return async () => ({ placement: plan, backend: processor, compileEncoder: processor.compileEncoder });
}
