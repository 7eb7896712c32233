import type { EncoderOps, LinearOptions, Tail } from '../ops.ts';
import {
  type Convolution,
  foldInputScales,
  type Linear,
  type Matrix,
  NORM_EPSILON,
  type Norm,
  pickRows,
} from '../weights.ts';
import { Graph } from './graph.ts';
import { blockMatmul } from './matmul.ts';

const GELU = 'com.microsoft:Gelu';

/** The type in which the GPU encoder computes its matmuls and attention. */
export type Precision = 'float16' | 'float32';

/** A matrix in the graph. */
interface Value {
  name: string;
  width: number;
  /** Set where it is not float32. */
  isHalf?: boolean;
}

function activate(graph: Graph, activation: NonNullable<LinearOptions<Value>['activation']>, x: string): string {
  if (activation === 'swish') return graph.node('Mul', [x, graph.node('Sigmoid', [x])]);
  return graph.node(activation === 'gelu' ? GELU : 'Tanh', [x]);
}

/** The keys (0) or the values (1) of rows that hold both. */
function halfOf({ rows, width, data }: Matrix, half: number): Matrix {
  const halves = { rows: 2 * rows, width: width / 2, data };
  return pickRows(
    halves,
    Array.from({ length: rows }, (_, row) => 2 * row + half),
  );
}

/**
 * The encoder's ops, as nodes for onnxruntime-web's WebGPU provider. In float16, only the values between a norm and the
 * next residual sum are 16 bits wide. The residual stream, its norms and the convolutions stay in float32.
 */
export class OnnxEncoderOps implements EncoderOps<Value> {
  readonly graph = new Graph();
  readonly #isHalf: boolean;
  readonly #biases = new Map<Value, string>();

  constructor(precision: Precision) {
    this.#isHalf = precision === 'float16';
  }

  input(name: string, { width }: { width: number }): Value {
    return { name: this.graph.input(name, [`${name}_rows`, width]), width };
  }

  convolveGelu(x: Value, { outputs, inputs, kernel, weight, bias }: Convolution, stride: number): Value {
    const { graph } = this;
    const channelsFirst = graph.node('Unsqueeze', [graph.node('Transpose', [x.name]), graph.integers(0)]);
    const operands = [channelsFirst, graph.constant(weight, [outputs, inputs, kernel]), graph.constant(bias)];
    const convolved = graph.node('Conv', operands, { strides: [stride], pads: [(kernel - 1) / 2, (kernel - 1) / 2] });
    const rows = graph.node('Transpose', [graph.node('Squeeze', [convolved, graph.integers(0)])]);
    return { name: graph.node(GELU, [rows]), width: outputs };
  }

  addPositions(x: Value, positions: Matrix): Value {
    const { graph } = this;
    const table = this.#castLike({ isHalf: this.#isHalf }, this.#matrix(positions));
    const used = this.#rowsOf(table, graph.integers(0), this.#rowCount(x));
    return { name: graph.node('Add', [x.name, this.#isHalf ? graph.cast(used, 'float32') : used]), width: x.width };
  }

  layerNorm(x: Value, { gain, bias }: Norm): Value {
    const { graph } = this;
    const operands = [x.name, graph.constant(gain), graph.constant(bias)];
    return { name: graph.node('LayerNormalization', operands, { epsilon: { float: NORM_EPSILON } }), width: x.width };
  }

  linear(x: Value, layer: Linear, { norm, activation, residual }: LinearOptions<Value> = {}): Value {
    const { graph } = this;
    const [isHalf, width] = [this.#isHalf, layer.outputs];
    const floats = (data: Float32Array, dimensions?: number[]): string =>
      this.#castLike({ isHalf }, graph.constant(data, dimensions));
    const input = norm ? this.layerNorm(x, foldInputScales(norm, layer)) : x;
    let y = input.isHalf ? input.name : this.#castLike({ isHalf }, input.name);
    if (!norm && layer.inputScales) y = graph.node('Mul', [y, floats(layer.inputScales)]);
    const levelled = isHalf && residual && !activation ? withEqualScales(layer) : undefined;
    y = blockMatmul(graph, y, levelled?.layer ?? layer, floats);
    if (activation) y = activate(graph, activation, y);
    if (!residual) return { name: y, width, isHalf };
    if (isHalf) y = graph.cast(y, 'float32');
    if (levelled) y = graph.node('Mul', [y, graph.constant(levelled.factors)]);
    return { name: graph.node('Add', [y, residual.name]), width };
  }

  /** Fused, so that the provider never stores the heads × rows × keys logits. */
  attend(qkv: Value, heads: number, tail?: Tail<Value>): Value {
    const { graph } = this;
    const [width, isHalf] = [qkv.width / 3, qkv.isHalf];
    const parts = graph.nodeWithOutputs(3, 'Split', [qkv.name], { axis: 1, num_outputs: 3 });
    const inputs = parts.map((name, part) => {
      const own = part > 0 && tail && { ...tail, table: halfOf(tail.table, part - 1) };
      return graph.node('Unsqueeze', [
        own ? this.appendTail({ name, width, isHalf }, own).name : name,
        graph.integers(0),
      ]);
    });
    // The two empty names stand for a projection's bias and a padding mask.
    if (tail) inputs.push('', '', this.#attentionBias(qkv, tail.keyBias));
    const mixed = graph.node('com.microsoft:MultiHeadAttention', inputs, { num_heads: heads });
    return { name: graph.node('Squeeze', [mixed, graph.integers(0)]), width, isHalf };
  }

  appendTail(x: Value, { table, keyBias }: Tail<Value>): Value {
    const { graph } = this;
    const end = graph.integers(table.rows);
    const start = graph.node('Sub', [end, graph.node('Sub', [this.#rowCount(keyBias), this.#rowCount(x)])]);
    const rows = this.#rowsOf(this.#castLike(x, this.#matrix(table)), start, end);
    return { ...x, name: graph.node('Concat', [x.name, rows], { axis: 0 }) };
  }

  /** Gives a float32 value the type of another. onnxruntime casts a constant once, as it loads the graph. */
  #castLike({ isHalf }: Pick<Value, 'isHalf'>, name: string): string {
    return isHalf ? this.graph.cast(name, 'float16') : name;
  }

  /** [1, 1, rows, keys], as the operator does not broadcast over rows. Every layer shares it. */
  #attentionBias(queries: Value, keyBias: Value): string {
    const { graph } = this;
    const known = this.#biases.get(keyBias);
    if (known) return known;
    const shape = graph.node('Concat', [graph.integers(1, 1), this.#rowCount(queries), graph.integers(1)], { axis: 0 });
    const row = graph.node('Reshape', [this.#castLike(queries, keyBias.name), graph.integers(1, 1, 1, -1)]);
    const bias = graph.node('Expand', [row, shape]);
    this.#biases.set(keyBias, bias);
    return bias;
  }

  #matrix({ data, rows, width }: Matrix): string {
    return this.graph.constant(data, [rows, width]);
  }

  /** A list of one int64. */
  #rowCount(x: Value): string {
    return this.graph.node('Shape', [x.name], { end: 1 });
  }

  #rowsOf(table: string, start: string, end: string): string {
    return this.graph.node('Slice', [table, start, end, this.graph.integers(0)]);
  }
}

/** With this scale, the sums of `tiny`, `base` and `small` on speech stay under a tenth of float16's largest value. */
const EQUAL_SCALE = 2 ** -5;

/**
 * The provider multiplies each block's weight scale by its activation scale in float16. After GELU that product would be
 * subnormal, and lose most of its bits. So every output gets one larger scale, and `factors` restore the true ones.
 */
function withEqualScales(layer: Linear): { layer: Linear; factors: Float32Array } {
  const { scales, bias } = layer;
  // The lower bound keeps the bias from overflowing where an output's weights are nearly zero.
  const factors = scales.map((scale, at) => Math.max(scale / EQUAL_SCALE, Math.abs(bias?.[at] ?? 0) / 1024) || 1);
  const divided = (value: number, at: number): number => value / factors[at];
  return { layer: { ...layer, scales: scales.map(divided), bias: bias?.map(divided) }, factors };
}
