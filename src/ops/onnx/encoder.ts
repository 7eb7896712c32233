import type { InferenceSession, Tensor } from 'onnxruntime-web';
import type { DeviceMatrix, EncoderNetwork, EncoderOps, Program, Tail } from '../ops.ts';
import { DeviceGuard } from '../webgpu/guard.ts';
import { type Convolution, type Matrix, pickRows } from '../weights.ts';
import { matrixOf, OnnxOps, type Value } from './base-ops.ts';
import type { Runtime } from './runtime.ts';

/** The keys (0) or the values (1) of rows that hold both. */
function halfOf({ rows, width, data }: Matrix, half: number): Matrix {
  const halves = { rows: 2 * rows, width: width / 2, data };
  return pickRows(
    halves,
    Array.from({ length: rows }, (_, row) => 2 * row + half),
  );
}

class OnnxEncoderOps extends OnnxOps implements EncoderOps<Value> {
  readonly #biases = new Map<Value, string>();

  convolveGelu(x: Value, { outputs, inputs, kernel, weight, bias }: Convolution, stride: number): Value {
    const weights = this.graph.constant(weight, [outputs, inputs, kernel]);
    return { name: this.gelu(this.convolve(x.name, weights, bias, kernel, { strides: [stride] })), width: outputs };
  }

  addPositions(x: Value, positions: Matrix): Value {
    const used = this.#rowsOf(positions, this.graph.integers(0), this.rowCount(x));
    return { name: this.graph.node('Add', [x.name, used]), width: x.width };
  }

  /** Fused, so that WebGPU's provider never stores the heads × rows × keys logits. */
  attend(qkv: Value, heads: number, tail?: Tail<Value>): Value {
    const { graph } = this;
    const width = qkv.width / 3;
    const parts = graph.nodeWithOutputs(3, 'Split', [qkv.name], { axis: 1, num_outputs: 3 });
    const inputs = parts.map((name, part) => {
      const own = part > 0 && tail && { ...tail, table: halfOf(tail.table, part - 1) };
      return graph.node('Unsqueeze', [own ? this.appendTail({ name, width }, own).name : name, graph.integers(0)]);
    });
    // The two empty names stand for a projection's bias and a padding mask.
    if (tail) inputs.push('', '', this.#attentionBias(qkv, tail.keyBias));
    const mixed = graph.node('com.microsoft:MultiHeadAttention', inputs, { num_heads: heads });
    return { name: graph.node('Squeeze', [mixed, graph.integers(0)]), width };
  }

  appendTail(x: Value, { table, keyBias }: Tail<Value>): Value {
    const { graph } = this;
    const end = graph.integers(table.rows);
    const start = graph.node('Sub', [end, graph.node('Sub', [this.rowCount(keyBias), this.rowCount(x)])]);
    return { name: graph.node('Concat', [x.name, this.#rowsOf(table, start, end)], { axis: 0 }), width: x.width };
  }

  /** [1, 1, rows, keys], as the operator does not broadcast over rows. Every layer shares it. */
  #attentionBias(queries: Value, keyBias: Value): string {
    const { graph } = this;
    const known = this.#biases.get(keyBias);
    if (known) return known;
    const shape = graph.node('Concat', [graph.integers(1, 1), this.rowCount(queries), graph.integers(1)], { axis: 0 });
    const bias = graph.node('Expand', [graph.node('Reshape', [keyBias.name, graph.integers(1, 1, 1, -1)]), shape]);
    this.#biases.set(keyBias, bias);
    return bias;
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
