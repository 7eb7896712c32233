// WebGPU with nothing launched: every other call is real, so counts and sizes are true, and values are not.

import { encode } from '../../src/networks/whisper.ts';
import type { WhisperWeights } from '../../src/networks/whisper-weights.ts';
import { compileEncoder } from '../../src/ops/onnx/encoder.ts';
import { loadRuntime, type RuntimeFiles } from '../../src/ops/onnx/runtime.ts';
import type { Encoder } from '../../src/ops/ops.ts';

const RUNTIME = new URL('/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.jspi', location.href).href;
export const RUNTIME_FILES: RuntimeFiles = { mjs: `${RUNTIME}.mjs`, wasm: `${RUNTIME}.wasm` };

/** Compiles the encoder as a load does, in the narrowest type that the device has. */
export async function openEncoder(device: GPUDevice, weights: WhisperWeights): Promise<Encoder> {
  const precision = device.features.has('shader-f16') ? 'float16' : 'float32';
  const target = { device, keepOnDevice: true, precision } as const;
  return compileEncoder<'features'>(await loadRuntime(RUNTIME_FILES), (ops) => encode(ops, weights), target);
}

export const tally = { dispatches: 0, readbacks: 0, bytes: 0, peakBytes: 0 };

/** Starts counting and weighing. */
export function launchNothing(): void {
  const live = new WeakSet<GPUBuffer>();
  const { createBuffer } = GPUDevice.prototype;
  const { destroy, mapAsync } = GPUBuffer.prototype;
  GPUComputePassEncoder.prototype.dispatchWorkgroups = () => void tally.dispatches++;
  GPUDevice.prototype.createBuffer = function (descriptor) {
    const buffer = createBuffer.call(this, descriptor);
    live.add(buffer);
    tally.bytes += buffer.size;
    tally.peakBytes = Math.max(tally.peakBytes, tally.bytes);
    return buffer;
  };
  GPUBuffer.prototype.destroy = function () {
    if (live.delete(this)) tally.bytes -= this.size;
    destroy.call(this);
  };
  GPUBuffer.prototype.mapAsync = function (...range) {
    tally.readbacks++;
    return mapAsync.apply(this, range);
  };
}

/** With subgroups of any size, so that onnxruntime-web takes the paths that it takes on a real GPU. */
export async function openDevice(): Promise<GPUDevice> {
  const adapter = await navigator.gpu.requestAdapter();
  if (!adapter) throw new Error('There is no WebGPU adapter.');
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  return adapter.requestDevice({
    requiredFeatures: (['subgroups', 'shader-f16'] as const).filter((name) => adapter.features.has(name)),
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize },
  });
}
