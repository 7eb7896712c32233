// Turns a plan into back ends that have been timed and checked on this device, with this model.
import { hasCode, messageOf, SottoError } from '../errors.ts';
import { decoderBytes, encoderBytes, largestBufferBytes } from '../model/footprint.ts';
import type { PassTimings } from '../model/pass-costs.ts';
import type { WhisperDimensions, WhisperWeights } from '../networks/whisper-weights.ts';
import type { RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Backend, Encoder } from '../ops/ops.ts';
import { createWebGpuBackend } from '../ops/webgpu/backend.ts';
import { checkOnFirstUse } from '../ops/webgpu/checks/sole-kernels.ts';
import { VariantChecks } from '../ops/webgpu/checks/variant-checks.ts';
import { describeAdapter, isSoftware, probeAdapter, requestDevice } from '../ops/webgpu/device.ts';
import { Gpu } from '../ops/webgpu/gpu.ts';
import { gpuFailure } from '../ops/webgpu/guard.ts';
import { type Choices, SOFTWARE_CHOICES } from '../ops/webgpu/variants.ts';
import { deviceBytes, inGigabytes } from '../pack/device-memory.ts';
import { shapeOf, timeDevice } from './device-timings.ts';
import { fastest, PLACES } from './fastest.ts';
import { openGpuEncoder } from './gpu-encoder.ts';
import { type Placement, type Plan, usesGpu } from './placement.ts';
import { encoderOn, openProcessor, type Processor, withThreadAdvice } from './processor.ts';

export interface Hardware {
  placement: Placement;
  backend: Backend;
  encoder: Encoder;
  /** Present only if the decoder runs on a hardware GPU. */
  gpuTimings?: PassTimings;
}

/** Finishes the setting up, once the model is there. */
export type PrepareHardware = (weights: WhisperWeights) => Promise<Hardware>;

async function openDevice(): Promise<GPUDevice> {
  const { adapter, description } = await probeAdapter();
  if (!adapter) throw new SottoError('backend-failed', `WebGPU is no longer available (${description}). Use 'wasm'.`);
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

async function prepareGpu(
  plan: Plan,
  device: GPUDevice,
  files: RuntimeFiles,
  weights: WhisperWeights,
): Promise<Hardware> {
  let opened: Promise<Processor> | undefined;
  const processor = (): Promise<Processor> => {
    opened ??= openProcessor();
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
  let gpuEncoder: Encoder | undefined;
  try {
    if (encoder === 'webgpu') {
      const { float16Fault } = plan;
      const typed = await openGpuEncoder({ gpu: checks.gpu, files, keepOnDevice, float16Fault }, weights);
      [gpuEncoder, reason] = [typed.encoder, `${reason} ${typed.reason}`];
    }
  } catch (thrown) {
    if (plan.wish.encoder === 'webgpu' || !hasCode(thrown, 'backend-failed')) throw thrown;
    encoder = 'wasm';
    reason = `The encoder runs on the processor, and the decoder on ${PLACES[backend]}. ${messageOf(thrown)}`;
  }
  if (decoder && checks.dropped.size > 0) {
    reason += ` These kernels failed their checks, and were replaced: ${[...checks.dropped].sort().join('; ')}.`;
  }

  if (decoder && gpuEncoder) await (await opened)?.dispose();
  else reason = withThreadAdvice(reason, await processor());
  if (!decoder && !gpuEncoder) device.destroy();
  return {
    placement: { backend, encoder, reason },
    backend: decoder ?? (await processor()),
    encoder: gpuEncoder ?? (await encoderOn(await processor(), weights)),
    gpuTimings: decoder && timings?.speeds.webgpu.pass,
  };
}

/** Does the setting up that needs no weights, so that it can run during the download. */
export async function openHardware(plan: Plan, files: RuntimeFiles): Promise<PrepareHardware> {
  if (usesGpu(plan)) return prepareGpu.bind(null, plan, await openDevice(), files);
  const processor = await openProcessor();
  const placement = { ...plan, reason: withThreadAdvice(plan.reason, processor) };
  return async (weights) => ({ placement, backend: processor, encoder: await encoderOn(processor, weights) });
}
