import { SottoError } from '../errors.ts';
import { probeAdapter } from '../ops/webgpu/device.ts';
import type { BackendName } from '../transcript/types.ts';

/** What the user asked for. */
export interface PlacementWish {
  backend: 'auto' | BackendName;
  encoder: 'auto' | BackendName;
}

/** Where each half of the model runs, and why. */
export interface Placement {
  backend: BackendName;
  encoder: BackendName;
  reason: string;
}

/** A placement that has not been timed or checked yet. Loading may move whatever was left at `auto` to the processor. */
export interface Plan extends Placement {
  wish: PlacementWish;
  /** Why the encoder is to stay in float32, after a failure in a job. */
  float16Fault?: string;
}

export const usesGpu = ({ backend, encoder }: Placement): boolean => backend === 'webgpu' || encoder === 'webgpu';

/** Plans to use WebGPU wherever the options and the browser allow it. */
export async function plan(wish: PlacementWish): Promise<Plan> {
  const on = (backend: BackendName, reason: string): Plan => ({
    backend,
    encoder: wish.encoder === 'auto' ? backend : wish.encoder,
    reason,
    wish,
  });
  const onRequest = on('wasm', 'The processor was asked for.');
  if (wish.backend === 'wasm' && !usesGpu(onRequest)) return onRequest;

  const { adapter, hardware, description } = await probeAdapter();
  if (!adapter) {
    const option = (['backend', 'encoder'] as const).find((name) => wish[name] === 'webgpu');
    if (!option) return on('wasm', 'This browser offers no WebGPU adapter, so the processor does the work.');
    const message = `${option}: 'webgpu' was asked for, but this browser offers no WebGPU adapter (${description}). Use 'auto' or 'wasm'.`;
    throw new SottoError('webgpu-unavailable', message);
  }
  if (wish.backend === 'wasm') return onRequest;
  if (hardware) return on('webgpu', `This device has a graphics processor that WebGPU can use (${description}).`);
  if (wish.backend === 'webgpu')
    return on('webgpu', `WebGPU was asked for, though it runs in software (${description}).`);
  return on('wasm', 'WebGPU only runs in software here, so working on the processor directly is faster.');
}
