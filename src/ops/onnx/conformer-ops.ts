import { collapseBlanks } from '../host.ts';
import type { SketcherOps } from '../ops.ts';
import { type Depthwise, type SparseAttention, transpose } from '../weights.ts';
import { OnnxOps, type Value } from './base-ops.ts';

export class OnnxConformerOps extends OnnxOps implements SketcherOps<Value> {
  joinRows(x: Value, count: number): Value {
    const { graph } = this;
    const rows = this.rowCount(x);
    const end = graph.node('Sub', [rows, graph.node('Mod', [rows, graph.integers(count)])]);
    const whole = graph.node('Slice', [x.name, graph.integers(0), end, graph.integers(0)]);
    return { name: graph.node('Reshape', [whole, graph.integers(-1, count * x.width)]), width: count * x.width };
  }

  attendSparse(qkv: Value, attention: SparseAttention): Value {
    const { graph } = this;
    const { heads } = attention;
    const width = qkv.width / 3;
    const queries = this.splitHeads(this.columns(qkv.name, 0, width), heads);
    const { keys, values } = this.splitKeysValues(this.columns(qkv.name, width, 3 * width), width, heads);
    const rows = this.rowCount(qkv);
    const count = this.#sparseCount(rows);

    const samples = graph.node('Gather', [keys, this.#sampledKeys(rows, count, attention.seed)], { axis: 2 });
    const products = [graph.node('MatMul', [queries, samples]), graph.integers(2)];
    const mean = graph.node('Div', [graph.node('ReduceSum', products), graph.cast(rows, 'float32')]);
    const sparsity = graph.node('Sub', [graph.node('ReduceMax', products), mean]);
    const [, chosen] = graph.nodeWithOutputs(2, 'TopK', [sparsity, count], { axis: 1 });

    const cells = graph.node('Expand', [chosen, graph.integers(1, 1, width / heads)]);
    const asking = graph.node('GatherElements', [queries, cells], { axis: 1 });
    const relative = this.#positionLogits(asking, graph.node('Sub', [chosen, this.#range(rows)]), attention);
    const logits = graph.node('Add', [graph.node('MatMul', [asking, keys]), relative]);
    const weights = graph.node('Softmax', [graph.node('Mul', [logits, graph.scalar(Math.sqrt(heads / width))])]);
    const mixed = graph.node('ScatterElements', [values, cells, graph.node('MatMul', [weights, values])], { axis: 1 });
    return { name: this.joinHeads(mixed), width };
  }

  convolveGated(x: Value, { weight, bias }: Depthwise): Value {
    const { graph } = this;
    const { rows: taps, width } = weight;
    const gates = graph.node('Sigmoid', [this.columns(x.name, width, 2 * width)]);
    const gated = graph.node('Mul', [this.columns(x.name, 0, width), gates]);
    const kernel = graph.constant(transpose(weight).data, [width, 1, taps]);
    return { name: this.swish(this.convolve(gated, kernel, bias, taps, { group: width })), width };
  }

  readCtc(x: Value, parts: number): Value {
    const { graph } = this;
    const width = x.width / parts;
    const name = graph.node('Softmax', [graph.node('Reshape', [x.name, graph.integers(-1, width)])]);
    return { name, width, finish: collapseBlanks };
  }

  /** `sparseCount` in src/ops/ops.ts. */
  #sparseCount(rows: string): string {
    const { graph } = this;
    const log = graph.cast(graph.node('Ceil', [graph.node('Log', [graph.cast(rows, 'float32')])]), 'int64');
    return graph.node('Min', [rows, this.#times(graph.node('Max', [log, graph.integers(1)]), 5)]);
  }

  #sampledKeys(rows: string, count: string, seed: number): string {
    const { graph } = this;
    const samples = this.#range(count);
    const scrambled = graph.node('Add', [this.#times(samples, 7919), graph.integers(104729 * seed)]);
    const spread = graph.node('Add', [graph.node('Mul', [samples, rows]), graph.node('Mod', [scrambled, rows])]);
    return graph.node('Div', [spread, count]);
  }

  /** What `distances`, of [heads, queries, keys], add to the logits. */
  #positionLogits(queries: string, distances: string, { heads, positions, positionBias }: SparseAttention): string {
    const { graph } = this;
    const reach = (positions.rows - 1) / 2;
    const biased = graph.node('Add', [queries, graph.constant(positionBias, [heads, 1, positions.width / heads])]);
    const byDistance = graph.node('MatMul', [biased, this.splitHeads(this.matrix(positions), heads, [1, 2, 0])]);
    const near = graph.node('Clip', [distances, this.#integer(-reach), this.#integer(reach)]);
    return graph.node('GatherElements', [byDistance, graph.node('Add', [near, graph.integers(reach)])], { axis: 2 });
  }

  #range(count: string): string {
    return this.graph.node('Range', [this.#integer(0), this.graph.node('Squeeze', [count]), this.#integer(1)]);
  }

  #times(x: string, factor: number): string {
    return this.graph.node('Mul', [x, this.graph.integers(factor)]);
  }

  #integer(value: number): string {
    return this.graph.constant(BigInt64Array.of(BigInt(value)), []);
  }
}
