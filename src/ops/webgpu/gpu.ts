import { messageOf, SottoError } from '../../errors.ts';
import { type Kernel, kernelLabel, kernelSource } from './kernel.ts';

const ERROR_FILTERS: readonly GPUErrorFilter[] = ['internal', 'out-of-memory', 'validation'];

/** The error for anything that goes wrong on the GPU. */
export function gpuFailure(reason: string, cause?: unknown): SottoError {
  return new SottoError('backend-failed', `WebGPU failed: ${reason}. Use backend: 'wasm' if it fails again.`, {
    cause,
  });
}

/** A device, with its pipelines, whose silent failures become rejections. */
export class Gpu {
  readonly device: GPUDevice;
  private readonly pipelines = new Map<string, Promise<GPUComputePipeline>>();
  private loss?: GPUDeviceLostInfo;

  constructor(device: GPUDevice) {
    this.device = device;
    void device.lost.then((loss) => {
      this.loss = loss;
    });
  }

  /**
   * Runs `work`, and rejects if it, or any WebGPU call that it makes before its first `await`, fails.
   * The scopes close at once, so they catch nothing from others who use the device.
   */
  async guard<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    this.checkAlive();
    for (const filter of ERROR_FILTERS) this.device.pushErrorScope(filter);
    const working = (async () => work())();
    const scopes = ERROR_FILTERS.map(() => this.device.popErrorScope());
    const [outcome, ...reports] = await Promise.allSettled([working, ...scopes]);

    if (outcome.status === 'rejected' && outcome.reason instanceof SottoError) throw outcome.reason;
    this.checkAlive();
    // Outermost first: running out of memory also causes validation errors, which would hide it.
    for (const report of reports.reverse()) {
      if (report.status === 'rejected') throw gpuFailure(messageOf(report.reason), report.reason);
      if (report.value) throw gpuFailure(report.value.message.trim(), report.value);
    }
    if (outcome.status === 'rejected') throw gpuFailure(messageOf(outcome.reason), outcome.reason);
    return outcome.value;
  }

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

  private checkAlive(): void {
    if (this.loss) throw gpuFailure(`the device was lost (${this.loss.message || this.loss.reason})`);
  }
}
