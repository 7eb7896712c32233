import type { EncoderCompiler } from '../decoding/model.ts';
import { SottoError } from '../errors.ts';
import { createOnnxBackend } from '../ops/onnx/backend.ts';
import { compileEncoder } from '../ops/onnx/encoder.ts';
import { loadRuntime, type RuntimeFiles } from '../ops/onnx/runtime.ts';
import type { Backend } from '../ops/ops.ts';
import { createSimdBackend, supportsRelaxedSimd } from '../ops/simd/backend.ts';
import { createWebGpuBackend } from '../ops/webgpu/backend.ts';
import { probeAdapter, requestDevice } from '../ops/webgpu/device.ts';
import { type Placement, usesGpu } from './placement.ts';

/** More threads than this wait on memory, or on efficiency cores. */
const MAX_THREADS = 8;

export interface Hardware {
  backend: Backend;
  compileEncoder: EncoderCompiler;
}

async function openDevice(): Promise<GPUDevice> {
  const { adapter, description } = await probeAdapter();
  if (!adapter) throw new SottoError('backend-failed', `The WebGPU adapter has gone (${description}). Use 'wasm'.`);
  return requestDevice(adapter);
}

/** Sotto's own kernels where the browser has relaxed SIMD, and onnxruntime-web's elsewhere. */
async function openProcessor(files: RuntimeFiles, threads: number): Promise<Hardware> {
  if (supportsRelaxedSimd()) {
    const backend = await createSimdBackend({ threads });
    return { backend, compileEncoder: (network) => backend.compileEncoder(network) };
  }
  const runtime = await loadRuntime(files, threads);
  return {
    backend: createOnnxBackend(runtime),
    compileEncoder: (network) => compileEncoder(runtime, network, { provider: 'wasm' }),
  };
}

export async function openHardware(placement: Placement, files: RuntimeFiles): Promise<Hardware> {
  const threads = Math.min(MAX_THREADS, navigator.hardwareConcurrency || 1);
  if (!usesGpu(placement)) return openProcessor(files, threads);

  const device = await openDevice();
  const keepOnDevice = placement.backend === 'webgpu';
  const backend = keepOnDevice ? await createWebGpuBackend(device) : (await openProcessor(files, threads)).backend;
  if (placement.encoder === 'wasm') return { ...(await openProcessor(files, threads)), backend };
  const runtime = await loadRuntime(files, 1);
  return {
    backend,
    compileEncoder: (network) => compileEncoder(runtime, network, { provider: 'webgpu', device, keepOnDevice }),
  };
}
