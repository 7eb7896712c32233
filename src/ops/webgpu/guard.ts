import { messageOf, SottoError } from '../../errors.ts';

const ERROR_FILTERS: readonly GPUErrorFilter[] = ['internal', 'out-of-memory', 'validation'];

/** The error for anything that goes wrong on the GPU. */
export function gpuFailure(reason: string, cause?: unknown): SottoError {
  const message = `WebGPU failed: ${reason.replace(/\.?\s*$/, '')}. Use backend: 'wasm' if it fails again.`;
  return new SottoError('backend-failed', message, { cause });
}

/** A failure's message without the advice that `gpuFailure` adds. */
export const causeOf = (thrown: unknown): string =>
  messageOf(thrown).replace(/^WebGPU failed: |\. Use backend: 'wasm' if it fails again\.$/g, '');

/** Turns a device's silent failures, after which it would compute zeros, into rejections. */
export class DeviceGuard {
  readonly device: GPUDevice;
  private loss?: GPUDeviceLostInfo;

  constructor(device: GPUDevice) {
    this.device = device;
    void device.lost.then((loss) => {
      this.loss = loss;
    });
  }

  /**
   * Runs `work`, and rejects if it fails or if a WebGPU call before its first `await` fails. Any number of these guards
   * may overlap. With `throughout`, calls after the first `await` count too, but two such guards must not overlap.
   */
  async guard<Result>(work: () => Result | Promise<Result>, { throughout = false } = {}): Promise<Result> {
    this.checkAlive();
    for (const filter of ERROR_FILTERS) this.device.pushErrorScope(filter);
    const working = (async () => work())();
    if (throughout) await Promise.allSettled([working]);
    const scopes = ERROR_FILTERS.map(() => this.device.popErrorScope());
    const [outcome, ...reports] = await Promise.allSettled([working, ...scopes]);

    if (outcome.status === 'rejected' && outcome.reason instanceof SottoError) throw outcome.reason;
    this.checkAlive();
    // Outermost first: running out of memory also causes validation errors, which would hide it.
    for (const report of reports.reverse()) {
      if (report.status === 'rejected') throw gpuFailure(messageOf(report.reason), report.reason);
      if (report.value) throw gpuFailure(report.value.message, report.value);
    }
    if (outcome.status === 'rejected') throw gpuFailure(messageOf(outcome.reason), outcome.reason);
    return outcome.value;
  }

  protected checkAlive(): void {
    if (this.loss) throw gpuFailure(`the device was lost (${this.loss.message || this.loss.reason})`);
  }
}
