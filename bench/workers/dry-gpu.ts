// WebGPU with nothing launched: every other call is real, so counts and sizes are true, and values are not.
import type { RuntimeFiles } from '../../src/ops/onnx/runtime.ts';

const RUNTIME = new URL('/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.asyncify', location.href).href;
export const RUNTIME_FILES: RuntimeFiles = { build: 'webgpu', mjs: `${RUNTIME}.mjs`, wasm: `${RUNTIME}.wasm` };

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
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize },
  });
}
