import { DeviceGuard } from './guard.ts';
import { type Kernel, kernelLabel, kernelSource } from './kernel.ts';

/** A guarded device, with its pipelines. */
export class Gpu extends DeviceGuard {
  private readonly pipelines = new Map<string, Promise<GPUComputePipeline>>();

  /** Compiles a kernel, once and without blocking. */
  pipeline(kernel: Kernel): Promise<GPUComputePipeline> {
    const label = kernelLabel(kernel);
    const pipeline =
      this.pipelines.get(label) ??
      this.guard(() => {
        const module = this.device.createShaderModule({ label, code: kernelSource(kernel) });
        return this.device.createComputePipelineAsync({ label, layout: 'auto', compute: { module } });
      });
    this.pipelines.set(label, pipeline);
    return pipeline;
  }
}
