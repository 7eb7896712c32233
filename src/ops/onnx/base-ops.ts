import type { InferenceSession, Tensor } from 'onnxruntime-web';
import { asSottoError, SottoError } from '../../errors.ts';
import type { Feeds, LinearOptions, Ops, WeightedResidual } from '../ops.ts';
import { foldInputScales, type Linear, type Matrix, NORM_EPSILON, type Norm } from '../weights.ts';
import { type Attribute, type Dimension, Graph } from './graph.ts';
import { integerMatmul, quantizeRows } from './matmul.ts';
import type { Runtime } from './runtime.ts';

/** A matrix in the graph. */
export interface Value {
  name: string;
  width: number;
  /** Set where it is not float32. */
  isHalf?: boolean;
  /** A last step that runs in JavaScript, on a program's output. */
  finish?: (result: Matrix, feeds: Feeds) => Matrix;
}

/** Float data with a shape of any rank. */
export interface Shaped {
  data: Float32Array;
  dims: readonly number[];
}

/** A session, with the code that feeds it and stores its side effects. */
export interface OnnxSession<Output extends string> {
  run(feeds: Feeds): Promise<Record<Output, Tensor>>;
  release(): Promise<void>;
}

export const shapeOf = ({ data, rows, width }: Matrix): Shaped => ({
  data: data.subarray(0, rows * width),
  dims: [rows, width],
});

export function matrixOf({ data, dims }: Tensor): Matrix {
  return { rows: dims[0], width: dims[1], data: data as Float32Array };
}

/** Emits the ops that every network uses, and turns the graph into a session. */
export class OnnxOps implements Ops<Value> {
  protected readonly graph = new Graph();
  readonly #runtime: Runtime;
  readonly #feeders = new Map<string, (feeds: Feeds) => Shaped>();
  readonly #keepers = new Map<string, (result: Shaped, feeds: Feeds) => void>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  input(name: string, { width }: { width: number }): Value {
    const value = this.feed([`${name}_rows`, width], ({ inputs }) => {
      const matrix = inputs?.[name];
      if (!matrix || !('data' in matrix)) throw new SottoError('internal', `The input "${name}" is not in memory.`);
      return shapeOf(matrix);
    });
    return { name: value, width };
  }

  layerNorm(x: Value, { gain, bias }: Norm, added?: WeightedResidual<Value>): Value {
    const { graph } = this;
    const weighted = added && graph.node('Mul', [added.residual.name, graph.scalar(added.weight)]);
    const inputs = [
      weighted ? graph.node('Add', [x.name, weighted]) : x.name,
      graph.constant(gain),
      graph.constant(bias),
    ];
    return {
      name: graph.node('LayerNormalization', inputs, { epsilon: { float: NORM_EPSILON } }),
      width: x.width,
    };
  }

  linear(x: Value, layer: Linear, { norm, activation, residual }: LinearOptions<Value> = {}): Value {
    const { graph } = this;
    let y = x.name;
    if (norm) y = this.layerNorm(x, foldInputScales(norm, layer)).name;
    else if (layer.inputScales) y = graph.node('Mul', [y, graph.constant(layer.inputScales)]);
    y = integerMatmul(graph, quantizeRows(graph, y), layer);
    if (layer.bias) y = graph.node('Add', [y, graph.constant(layer.bias)]);
    if (activation) y = this[activation](y);
    if (residual) y = graph.node('Add', [y, residual.name]);
    return { name: y, width: layer.outputs };
  }

  /** Ends the graph with these outputs. */
  async createSession<Output extends string>(
    outputs: Record<Output, Value>,
    options: InferenceSession.SessionOptions,
  ): Promise<OnnxSession<Output>> {
    const { graph } = this;
    const named = Object.entries<Value>(outputs).map(([key, { name }]) => [key, this.#expose(name)]);
    const { model, externalData } = graph.serialize();
    const session = await this.#runtime.InferenceSession.create(model, {
      externalData,
      logSeverityLevel: 3,
      ...options,
    }).catch((error: unknown) => {
      throw asSottoError(error, 'backend-failed', 'onnxruntime-web could not load the model; try a smaller one');
    });
    return this.#wrap(session, named);
  }

  /** A graph input whose data `feeder` gives at each run. */
  protected feed(dimensions: readonly Dimension[], feeder: (feeds: Feeds) => Shaped): string {
    const name = this.graph.input(this.graph.newName('input'), dimensions);
    this.#feeders.set(name, feeder);
    return name;
  }

  /** Hands a value to `keeper` after each run. */
  protected keep(name: string, keeper: (result: Shaped, feeds: Feeds) => void): void {
    this.#keepers.set(this.#expose(name), keeper);
  }

  protected gelu(x: string): string {
    return this.graph.node('com.microsoft:Gelu', [x]);
  }

  protected swish(x: string): string {
    return this.graph.node('Mul', [x, this.graph.node('Sigmoid', [x])]);
  }

  protected tanh(x: string): string {
    return this.graph.node('Tanh', [x]);
  }

  protected matrix({ data, rows, width }: Matrix): string {
    return this.graph.constant(data, [rows, width]);
  }

  /** A list of one int64. */
  protected rowCount(x: Value): string {
    return this.graph.node('Shape', [x.name], { end: 1 });
  }

  /** A convolution over rows, zero-padded by half its `taps`. */
  protected convolve(
    x: string,
    weight: string,
    bias: Float32Array,
    taps: number,
    attributes: Record<string, Attribute>,
  ): string {
    const { graph } = this;
    const channelsFirst = graph.node('Unsqueeze', [graph.node('Transpose', [x]), graph.integers(0)]);
    const pads = [(taps - 1) / 2, (taps - 1) / 2];
    const convolved = graph.node('Conv', [channelsFirst, weight, graph.constant(bias)], { ...attributes, pads });
    return graph.node('Transpose', [graph.node('Squeeze', [convolved, graph.integers(0)])]);
  }

  protected columns(x: string, from: number, to: number): string {
    const { graph } = this;
    return graph.node('Slice', [x, graph.integers(from), graph.integers(to), graph.integers(1)]);
  }

  /** [rows, width] to [heads, rows, head width]. */
  protected splitHeads(x: string, heads: number, perm = [1, 0, 2]): string {
    const { graph } = this;
    return graph.node('Transpose', [graph.node('Reshape', [x, graph.integers(0, heads, -1)])], { perm });
  }

  /** [heads, rows, head width] to [rows, width]. */
  protected joinHeads(x: string): string {
    const { graph } = this;
    return graph.node('Reshape', [graph.node('Transpose', [x], { perm: [1, 0, 2] }), graph.integers(0, -1)]);
  }

  /** Rows of [key, value] to keys as [heads, head width, rows] and values as [heads, rows, head width]. */
  protected splitKeysValues(x: string, width: number, heads: number): { keys: string; values: string } {
    return {
      keys: this.splitHeads(this.columns(x, 0, width), heads, [1, 2, 0]),
      values: this.splitHeads(this.columns(x, width, 2 * width), heads),
    };
  }

  protected attention(
    queries: Value,
    heads: number,
    { keys, values, bias }: { keys: string; values: string; bias?: string },
  ): Value {
    const { graph } = this;
    const scaled = graph.node('Mul', [queries.name, graph.scalar(Math.sqrt(heads / queries.width))]);
    let logits = graph.node('MatMul', [this.splitHeads(scaled, heads), keys]);
    if (bias) logits = graph.node('Add', [logits, bias]);
    const mixed = graph.node('MatMul', [graph.node('Softmax', [logits]), values]);
    return { name: this.joinHeads(mixed), width: queries.width };
  }

  /** Through `Identity`, as one value may be several outputs, or an input. */
  #expose(name: string): string {
    return this.graph.output(this.graph.node('Identity', [name]));
  }

  /** Apart from `createSession`, so that these closures do not keep the graph's constants alive. */
  #wrap<Output extends string>(session: InferenceSession, named: string[][]): OnnxSession<Output> {
    return {
      run: async (feeds) => {
        const tensors: Record<string, Tensor> = {};
        for (const [name, feeder] of this.#feeders) {
          const { data, dims } = feeder(feeds);
          tensors[name] = new this.#runtime.Tensor('float32', data, dims);
        }
        const results = await session.run(tensors).catch((error: unknown) => {
          throw asSottoError(error, 'backend-failed', 'onnxruntime-web failed while running the model');
        });
        for (const [name, keeper] of this.#keepers) {
          keeper({ data: results[name].data as Float32Array, dims: results[name].dims }, feeds);
        }
        return Object.fromEntries(named.map(([key, name]) => [key, results[name]])) as Record<Output, Tensor>;
      },
      release: () => session.release(),
    };
  }
}
