// The check at load cannot try every sound, and the decoder would turn an overflow into text with no error.
import type { SottoError } from '../../errors.ts';
import type { DeviceMatrix, Encoder } from '../ops.ts';
import type { Gpu } from './gpu.ts';
import { gpuFailure } from './guard.ts';

export const overflowFailure = (): SottoError => gpuFailure('the encoder overflowed in float16');

/** Fails on features that are not finite. Those on the device raise `gpu.overflowFlag`, and fail the next readback. */
export async function watchingOverflow(gpu: Gpu, encoder: Encoder): Promise<Encoder> {
  const { device } = gpu;
  const pipeline = await gpu.pipeline({ file: 'flag-overflow' });
  const flag = device.createBuffer({ size: 4, usage: GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC });
  gpu.overflowFlag = flag;

  function scan({ buffer, rows, width }: DeviceMatrix): void {
    const resources = [{ buffer, size: 4 * rows * width }, { buffer: flag }];
    const entries = resources.map((resource, binding) => ({ binding, resource }));
    const commands = device.createCommandEncoder();
    const pass = commands.beginComputePass();
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
    pass.dispatchWorkgroups(Math.ceil((rows * width) / 256));
    pass.end();
    device.queue.submit([commands.finish()]);
  }

  return {
    async run(feeds) {
      const { features } = await encoder.run(feeds);
      if (!('data' in features)) await gpu.guard(() => scan(features));
      else if (!features.data.every(Number.isFinite)) throw overflowFailure();
      return { features };
    },
  };
}
