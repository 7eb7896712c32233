import type { Tensor } from 'onnxruntime-web';
import { SottoError } from '../../errors.ts';
import { bestKeys, embedRows, keysOf, passOf, selectRows } from '../host.ts';
import {
  BANNED,
  type Backend,
  type DecoderOps,
  KEY_ZERO,
  type Memory,
  type Pass,
  type Program,
  type SlotCache,
} from '../ops.ts';
import { type Linear, type LowRank, type Matrix, type Norm, transpose } from '../weights.ts';
import { matrixOf, type OnnxSession, type Shaped, shapeOf, type Value } from './base-ops.ts';
import { OnnxConformerOps } from './conformer-ops.ts';
import type { Runtime } from './runtime.ts';

type MemoryPart = 'keys' | 'values' | 'bias';

/** A session has no state, so caches and memories live here and are fed to each run. */
class Stores {
  readonly #caches = new Map<SlotCache, Float32Array>();
  readonly #memories = new Map<Memory, Partial<Record<MemoryPart, Shaped>>>();

  cache(cache: SlotCache): Float32Array {
    const rows = this.#caches.get(cache) ?? new Float32Array(cache.slots * cache.width);
    this.#caches.set(cache, rows);
    return rows;
  }

  setMemory(memory: Memory, part: MemoryPart, data: Shaped): void {
    this.#memories.set(memory, { ...this.#memories.get(memory), [part]: data });
  }

  memory(memory: Memory, part: MemoryPart): Shaped {
    const data = this.#memories.get(memory)?.[part];
    if (!data) throw new SottoError('internal', 'The decoder was run before it had any audio.');
    return data;
  }
}

/** How many slots from earlier passes must be fed. At least one, to keep tensors from being empty. */
function pastSlots({ rows }: Pass): number {
  const written = new Set(rows.map((row) => row.slot));
  return 1 + Math.max(...rows.map(({ visible }) => Math.max(0, ...visible.filter((slot) => !written.has(slot)))));
}

/** The attention bias over the past slots, followed by this pass's rows. */
function visibilityMask(pass: Pass): Shaped {
  const past = pastSlots(pass);
  const width = past + pass.rows.length;
  const written = new Map(pass.rows.map((row, index) => [row.slot, past + index]));
  const data = new Float32Array(pass.rows.length * width).fill(BANNED);
  for (const [index, row] of pass.rows.entries()) {
    for (const slot of row.visible) data[index * width + (written.get(slot) ?? slot)] = 0;
  }
  return { data, dims: [pass.rows.length, width] };
}

/** A memory's bias for each row of the pass, or one row for all where none has `keys`. */
function biasWithinKeys({ data: bias }: Shaped, pass?: Pass): Shaped {
  if (!pass?.rows.some(({ keys }) => keys)) return { data: bias, dims: [1, bias.length] };
  const data = new Float32Array(pass.rows.length * bias.length).fill(BANNED);
  for (const [row, { keys: { first, count } = { first: 0, count: bias.length } }] of pass.rows.entries()) {
    data.set(bias.subarray(first, first + count), row * bias.length + first);
  }
  return { data, dims: [pass.rows.length, bias.length] };
}

class OnnxDecoderOps extends OnnxConformerOps implements DecoderOps<Value> {
  readonly #stores: Stores;
  #mask?: string;
  /** 1 for each row of kind > 0, and 0 for the others. */
  #adapted?: string;

  constructor(runtime: Runtime, stores: Stores) {
    super(runtime);
    this.#stores = stores;
  }

  embed(table: Linear, positions: Matrix, kinds?: Matrix): Value {
    const name = this.feed(['rows', table.inputs], (feeds) =>
      shapeOf(embedRows(passOf(feeds), table, positions, kinds)),
    );
    return { name, width: table.inputs };
  }

  adaptedLinear(x: Value, layer: Linear, norm: Norm, { down, up }: LowRank): Value {
    const { graph } = this;
    this.#adapted ??= this.feed(['rows', 1], (feeds) => {
      const { rows } = passOf(feeds);
      return { data: Float32Array.from(rows, ({ kind }) => (kind ? 1 : 0)), dims: [rows.length, 1] };
    });
    const narrow = graph.node('MatMul', [this.layerNorm(x, norm).name, this.matrix(transpose(down))]);
    const term = graph.node('MatMul', [graph.node('Mul', [narrow, this.#adapted]), this.matrix(up)]);
    return this.linear(x, layer, { norm, residual: { name: term, width: layer.outputs } });
  }

  attendCache(qkv: Value, cache: SlotCache, heads: number): Value {
    const width = qkv.width / 3;
    const own = this.columns(qkv.name, width, 3 * width);
    this.#keepAtSlots(own, cache);
    const past = this.feed(['past', cache.width], (feeds) => {
      const slots = pastSlots(passOf(feeds));
      return { data: this.#stores.cache(cache).subarray(0, slots * cache.width), dims: [slots, cache.width] };
    });
    this.#mask ??= this.feed(['rows', 'visible'], (feeds) => visibilityMask(passOf(feeds)));
    return this.attention({ name: this.columns(qkv.name, 0, width), width }, heads, {
      ...this.splitKeysValues(this.graph.node('Concat', [past, own], { axis: 0 }), width, heads),
      bias: this.#mask,
    });
  }

  remember(memory: Memory, keysValues: Value, keyBias: Value): void {
    const { keys, values } = this.splitKeysValues(keysValues.name, memory.width, memory.heads);
    const bias = this.graph.node('Reshape', [keyBias.name, this.graph.integers(-1)]);
    this.keep(keys, (data) => this.#stores.setMemory(memory, 'keys', data));
    this.keep(values, (data) => this.#stores.setMemory(memory, 'values', data));
    this.keep(bias, (data) => this.#stores.setMemory(memory, 'bias', data));
  }

  attendMemory(queries: Value, memory: Memory, record?: SlotCache): Value {
    if (record) this.#keepAtSlots(queries.name, record);
    const { heads } = memory;
    const headWidth = memory.width / heads;
    return this.attention(queries, heads, {
      keys: this.feed([heads, headWidth, 'keys'], () => this.#stores.memory(memory, 'keys')),
      values: this.feed([heads, 'keys', headWidth], () => this.#stores.memory(memory, 'values')),
      bias: this.feed(['biased', 'keys'], ({ pass }) => biasWithinKeys(this.#stores.memory(memory, 'bias'), pass)),
    });
  }

  memoryLogits(record: SlotCache, memory: Memory, head: number): Value {
    const headWidth = memory.width / memory.heads;
    const queries = this.feed(['rows', headWidth], ({ aligned = [] }) => {
      const data = new Float32Array(aligned.length * headWidth);
      for (const [index, slot] of aligned.entries()) {
        const start = slot * record.width + head * headWidth;
        data.set(this.#stores.cache(record).subarray(start, start + headWidth), index * headWidth);
      }
      return { data, dims: [aligned.length, headWidth] };
    });
    const keys = this.feed([headWidth, 'keys'], () => {
      const { data, dims } = this.#stores.memory(memory, 'keys');
      const size = headWidth * dims[2];
      return { data: data.subarray(head * size, (head + 1) * size), dims: dims.slice(1) };
    });
    const scaled = this.graph.node('Mul', [queries, this.graph.scalar(1 / Math.sqrt(headWidth))]);
    return { name: this.graph.node('MatMul', [scaled, keys]), width: memory.maxKeys };
  }

  scoredRows(x: Value): Value {
    const { graph } = this;
    const first = this.feed([1], (feeds) => ({ data: Float32Array.of(-passOf(feeds).scored), dims: [1] }));
    const bounds = [graph.cast(first, 'int64'), graph.integers(2 ** 31 - 1), graph.integers(0)];
    return { name: graph.node('Slice', [x.name, ...bounds]), width: x.width };
  }

  select(logits: Value, banned: Uint8Array): Value {
    return { ...logits, finish: (result, feeds) => selectRows(passOf(feeds), result, banned) };
  }

  rankKeys({ name, width }: Value): Value {
    const { graph } = this;
    const bytes = this.feed(['keys', width], (feeds) => {
      const data = new Float32Array(keysOf(feeds, width));
      return { data, dims: [data.length / width, width] };
    });
    const keys = graph.node('Sub', [bytes, graph.scalar(KEY_ZERO)]);
    const rounded = graph.node('Floor', [graph.node('Add', [name, graph.scalar(0.5)])]);
    const levels = graph.node('Clip', [rounded, graph.scalar(-127), graph.scalar(127)]);
    const products = graph.node('MatMul', [keys, graph.node('Transpose', [levels])]);
    const scores = graph.node('ReduceMax', [products, graph.integers(1)]);
    return { name: scores, width: 2, finish: ({ data }) => bestKeys(data) };
  }

  #keepAtSlots(rows: string, cache: SlotCache): void {
    const { width } = cache;
    this.keep(rows, ({ data }, feeds) => {
      for (const [index, { slot }] of passOf(feeds).rows.entries()) {
        this.#stores.cache(cache).set(data.subarray(index * width, (index + 1) * width), slot * width);
      }
    });
  }
}

/** The back end for onnxruntime-web's CPU provider. */
export function createOnnxBackend(runtime: Runtime): Backend {
  const stores = new Stores();
  const sessions: OnnxSession<string>[] = [];
  let created: Promise<unknown> = Promise.resolve();
  async function compile<Output extends string>(
    network: (ops: OnnxDecoderOps) => Record<Output, Value>,
  ): Promise<Program<Output>> {
    const ops = new OnnxDecoderOps(runtime, stores);
    const outputs = network(ops);
    // onnxruntime-web mounts a graph's constants under global names, so sessions must be made one at a time.
    const creating = created.then(() => ops.createSession(outputs, { executionProviders: ['wasm'] }));
    created = creating.catch(() => {});
    const session = await creating;
    sessions.push(session);
    return {
      async run(feeds) {
        const results = Object.entries<Tensor>(await session.run(feeds)).map(([key, tensor]) => {
          const matrix = matrixOf(tensor);
          return [key, outputs[key as Output].finish?.(matrix, feeds) ?? matrix];
        });
        return Object.fromEntries(results);
      },
    };
  }
  return {
    rereadsWeights: true,
    compile,
    compileSketcher: compile,
    async dispose() {
      for (const session of sessions.splice(0)) await session.release();
    },
  };
}
