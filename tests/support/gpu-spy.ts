import { onTestFinished } from 'vitest';

/**
 * Runs in the model worker, and answers any message with the dispatches and readbacks since the last. A dispatch is
 * its pipeline's label, or the shader's source for onnxruntime-web's, which have none.
 */
export const GPU_SPY = `
  const events = [];
  const spy = ({ prototype }, method, note) => {
    const original = prototype[method];
    prototype[method] = function (argument, ...rest) {
      const result = original.call(this, argument, ...rest);
      note(argument, result);
      return result;
    };
  };
  const sources = new WeakMap();
  let kernel;
  spy(GPUDevice, 'createShaderModule', ({ code }, module) => sources.set(module, code));
  for (const method of ['createComputePipeline', 'createComputePipelineAsync']) {
    spy(GPUDevice, method, async ({ compute }, pipeline) => sources.set(await pipeline, sources.get(compute.module)));
  }
  spy(GPUDevice, 'createShaderModule', () => events.push({ label: 'compiled' }));
  spy(GPUComputePassEncoder, 'setPipeline', (pipeline) => (kernel = pipeline));
  spy(GPUComputePassEncoder, 'dispatchWorkgroups', () => events.push(kernel));
  spy(GPUBuffer, 'mapAsync', () => events.push({ label: 'readback' }));
  const channel = new BroadcastChannel('gpu-spy');
  channel.onmessage = () => channel.postMessage(events.splice(0).map((event) => event.label || sources.get(event)));
`;

export function gpuEvents() {
  const channel = new BroadcastChannel('gpu-spy');
  onTestFinished(() => channel.close());
  channel.postMessage('report');
  return new Promise((resolve) => channel.addEventListener('message', ({ data }) => resolve(data)));
}
