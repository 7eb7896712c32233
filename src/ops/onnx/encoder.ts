import type { InferenceSession, Tensor } from 'onnxruntime-web';
import type { DeviceMatrix, EncoderNetwork, EncoderOps, Program, Tail } from '../ops.ts';
import { DeviceGuard } from '../webgpu/guard.ts';
import type { Convolution, Matrix } from '../weights.ts';
import { matrixOf, OnnxOps, type Value } from './base-ops.ts';
import type { Runtime } from './runtime.ts';

class OnnxEncoderOps extends OnnxOps implements EncoderOps<Value> {
  convolveGelu(x: Value, { outputs, inputs, kernel, weight, bias }: Convolution, stride: number): Value {
    const weights = this.graph.constant(weight, [outputs, inputs, kernel]);
    return { name: this.gelu(this.convolve(x.name, weights, bias, kernel, { strides: [stride] })), width: outputs };
  }

  addPositions(x: Value, positions: Matrix): Value {
    const used = this.#rowsOf(positions, this.graph.integers(0), this.rowCount(x));
    return { name: this.graph.node('Add', [x.name, used]), width: x.width };
  }

  attend(qkv: Value, heads: number, tail?: Tail<Value>): Value {
    const width = qkv.width / 3;
    const own = { name: this.columns(qkv.name, width, 3 * width), width: 2 * width };
    const keysValues = tail ? this.appendTail(own, tail) : own;
    return this.attention({ name: this.columns(qkv.name, 0, width), width }, heads, {
      ...this.splitKeysValues(keysValues.name, width, heads),
      bias: tail && this.graph.node('Reshape', [tail.keyBias.name, this.graph.integers(-1)]),
    });
  }

  appendTail(x: Value, { table, keyBias }: Tail<Value>): Value {
    const { graph } = this;
    const end = graph.integers(table.rows);
    const start = graph.node('Sub', [end, graph.node('Sub', [this.rowCount(keyBias), this.rowCount(x)])]);
    return { name: graph.node('Concat', [x.name, this.#rowsOf(table, start, end)], { axis: 0 }), width: x.width };
  }

  #rowsOf(table: Matrix, start: string, end: string): string {
    return this.graph.node('Slice', [this.matrix(table), start, end, this.graph.integers(0)]);
  }
}

/** The provider to run on. With `keepOnDevice`, outputs stay in buffers of `device`. */
export type EncoderTarget = { provider: 'wasm' } | { provider: 'webgpu'; device: GPUDevice; keepOnDevice: boolean };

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
  const ops = new OnnxEncoderOps(runtime, target.provider);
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
