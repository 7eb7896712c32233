import { inject } from 'vitest';
import { createWebGpuBackend } from '../../src/ops/webgpu/backend.ts';
import { probeAdapter } from '../../src/ops/webgpu/device.ts';
import { Gpu } from '../../src/ops/webgpu/gpu.ts';
import { SOFTWARE_CHOICES } from '../../src/ops/webgpu/variants.ts';

/** False on SwiftShader, which is also too slow for the whole model. With `SOTTO_CI`, tests that need it run and fail. */
export const hasFloat16 = inject('isCi') || (await probeAdapter()).adapter?.features.has('shader-f16');
export const NEEDS_FLOAT16 = '(skipped where WebGPU has no float16)';

/** A device with WebGPU's default limits, so that a kernel which needs more fails its tests. */
export async function openDevice(features = ['subgroups', 'timestamp-query']) {
  const { adapter, description } = await probeAdapter();
  if (!adapter) throw new Error(description);
  return adapter.requestDevice({ requiredFeatures: features.filter((feature) => adapter.features.has(feature)) });
}

/** A back end with a software adapter's variants, unless others are chosen. Nothing in it is checked at load. */
export const backendOn = (device, options?) =>
  createWebGpuBackend({ gpu: new Gpu(device), choices: SOFTWARE_CHOICES, ...options });

/** The same on a device of its own, which goes when it is disposed. */
export async function openBackend(options?) {
  const device = await openDevice();
  const backend = backendOn(device, options);
  return { ...backend, device, dispose: () => backend.dispose().then(() => device.destroy()) };
}

const COUNTED = {
  dispatches: [GPUComputePassEncoder, 'dispatchWorkgroups', 'dispatchWorkgroupsIndirect'],
  submits: [GPUQueue, 'submit'],
  readbacks: [GPUBuffer, 'mapAsync'],
  buffers: [GPUDevice, 'createBuffer'],
  bindGroups: [GPUDevice, 'createBindGroup'],
  pipelines: [GPUDevice, 'createComputePipeline', 'createComputePipelineAsync'],
};

/** Calls `onCall(target, args, result)` after each call of a method, until the function returned is called. */
export function watch({ prototype }, method, onCall) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    const result = original.apply(this, args);
    onCall(this, args, result);
    return result;
  };
  return () => {
    prototype[method] = original;
  };
}

/** How often `work` makes each kind of WebGPU call. */
export async function countCalls(work) {
  const counts = Object.fromEntries(Object.keys(COUNTED).map((name) => [name, 0]));
  const stops = Object.entries(COUNTED).flatMap(([name, [owner, ...methods]]) =>
    methods.map((method) => watch(owner, method, () => counts[name]++)),
  );
  try {
    await work();
  } finally {
    for (const stop of stops) stop();
  }
  return counts;
}
