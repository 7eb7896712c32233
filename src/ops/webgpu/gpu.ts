import { messageOf, SottoError } from '../../errors.ts';
import { DeviceGuard } from './guard.ts';
import { type Kernel, kernelLabel, kernelSource } from './kernel.ts';

/** The driver would not compile a kernel. */
export class CompileFailure extends SottoError {}

/** A guarded device, with its pipelines. */
export class Gpu extends DeviceGuard {
  /** Set on the device if the float16 encoder overflows, and read with every readback. See overflow.ts. */
  overflowFlag?: GPUBuffer;
  private readonly pipelines = new Map<string, Promise<GPUComputePipeline>>();

  /** Compiles a kernel, once and without blocking. */
  pipeline(kernel: Kernel): Promise<GPUComputePipeline> {
    const label = kernelLabel(kernel);
    const pipeline =
      this.pipelines.get(label) ??
      this.guard(() => {
        const module = this.device.createShaderModule({ label, code: kernelSource(kernel) });
        return this.device.createComputePipelineAsync({ label, layout: 'auto', compute: { module } });
      }).catch((thrown: unknown) => {
        this.checkAlive();
        throw new CompileFailure('backend-failed', messageOf(thrown), { cause: thrown });
      });
    this.pipelines.set(label, pipeline);
    return pipeline;
  }
}
