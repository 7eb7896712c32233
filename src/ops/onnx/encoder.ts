import type { InferenceSession, Tensor } from 'onnxruntime-web';
import type { DeviceMatrix, EncoderNetwork, Program } from '../ops.ts';
import { DeviceGuard } from '../webgpu/guard.ts';
import type { Matrix } from '../weights.ts';
import { OnnxEncoderOps, type Precision } from './encoder-ops.ts';
import type { Runtime } from './runtime.ts';
import { createSession } from './session.ts';

export interface EncoderTarget {
  device: GPUDevice;
  /** Whether outputs stay in buffers of `device`. */
  keepOnDevice: boolean;
  precision: Precision;
}

export interface OnnxEncoder<Output extends string> extends Program<Output, Matrix | DeviceMatrix> {
  dispose(): Promise<void>;
}

function resultOf(tensor: Tensor): Matrix | DeviceMatrix {
  const [rows, width] = tensor.dims;
  if (tensor.location !== 'gpu-buffer') return { rows, width, data: tensor.data as Float32Array };
  return { rows, width, buffer: tensor.gpuBuffer as GPUBuffer, release: () => tensor.dispose() };
}

/** Builds an encoder network as a session of onnxruntime-web on WebGPU. */
export async function compileEncoder<Output extends string>(
  runtime: Runtime,
  network: EncoderNetwork<Output>,
  { device, keepOnDevice, precision }: EncoderTarget,
): Promise<OnnxEncoder<Output>> {
  const options: InferenceSession.SessionOptions = {
    executionProviders: [{ name: 'webgpu', device }],
    preferredOutputLocation: keepOnDevice ? 'gpu-buffer' : 'cpu',
  };
  const gpu = new DeviceGuard(device);
  const guarded = <Result>(work: () => Promise<Result>): Promise<Result> => gpu.guard(work, { throughout: true });
  const ops = new OnnxEncoderOps(precision);
  // Bound, since a closure here would keep the graph's constants alive for as long as `run`.
  const session = await guarded((createSession<Output>).bind(null, runtime, ops.graph, network(ops), options));
  return {
    async run(feeds) {
      const tensors = await guarded(() => session.run(feeds));
      const results = Object.entries<Tensor>(tensors).map(([key, tensor]) => [key, resultOf(tensor)]);
      return Object.fromEntries(results);
    },
    dispose: session.release,
  };
}
