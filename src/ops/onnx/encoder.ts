import type { InferenceSession, Tensor } from 'onnxruntime-web';
import type { DeviceMatrix, EncoderNetwork, Program } from '../ops.ts';
import { DeviceGuard } from '../webgpu/guard.ts';
import type { Matrix } from '../weights.ts';
import { matrixOf } from './base-ops.ts';
import { OnnxEncoderOps, type Precision, WebGpuEncoderOps } from './encoder-ops.ts';
import type { Runtime } from './runtime.ts';

/** The provider to run on. With `keepOnDevice`, outputs stay in buffers of `device`. */
export type EncoderTarget =
  { provider: 'wasm' } | { provider: 'webgpu'; device: GPUDevice; keepOnDevice: boolean; precision: Precision };

export interface OnnxEncoder<Output extends string, Result> extends Program<Output, Result> {
  dispose(): Promise<void>;
}

function resultOf(tensor: Tensor): Matrix | DeviceMatrix {
  if (tensor.location !== 'gpu-buffer') return matrixOf(tensor);
  const [rows, width] = tensor.dims;
  return { rows, width, buffer: tensor.gpuBuffer as GPUBuffer, release: () => tensor.dispose() };
}

/** Builds an encoder network as an onnxruntime-web session. */
export function compileEncoder<Output extends string>(
  runtime: Runtime,
  network: EncoderNetwork<Output>,
  target: { provider: 'wasm' },
): Promise<OnnxEncoder<Output, Matrix>>;
export function compileEncoder<Output extends string>(
  runtime: Runtime,
  network: EncoderNetwork<Output>,
  target: EncoderTarget,
): Promise<OnnxEncoder<Output, Matrix | DeviceMatrix>>;
export async function compileEncoder<Output extends string>(
  runtime: Runtime,
  network: EncoderNetwork<Output>,
  target: EncoderTarget,
): Promise<OnnxEncoder<Output, Matrix | DeviceMatrix>> {
  const options: InferenceSession.SessionOptions =
    target.provider === 'wasm'
      ? { executionProviders: ['wasm'] }
      : {
          executionProviders: [{ name: 'webgpu', device: target.device }],
          preferredOutputLocation: target.keepOnDevice ? 'gpu-buffer' : 'cpu',
        };
  const gpu = target.provider === 'webgpu' ? new DeviceGuard(target.device) : undefined;
  const guarded = <Result>(work: () => Promise<Result>): Promise<Result> =>
    gpu ? gpu.guard(work, { throughout: true }) : work();
  const ops =
    target.provider === 'wasm' ? new OnnxEncoderOps(runtime) : new WebGpuEncoderOps(runtime, target.precision);
  // Bound, since a closure here would keep the graph's constants alive for as long as `run`.
  const session = await guarded((ops.createSession<Output>).bind(ops, network(ops), options));
  return {
    async run(feeds) {
      const tensors = await guarded(() => session.run(feeds));
      const results = Object.entries<Tensor>(tensors).map(([key, tensor]) => [key, resultOf(tensor)]);
      return Object.fromEntries(results);
    },
    dispose: session.release,
  };
}
