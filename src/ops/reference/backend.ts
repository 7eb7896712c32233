// What every back end is checked against, by the tests and by the benchmark page.
import { levelsOf } from '../blocks.ts';
import {
  type Backend,
  type DecoderOps,
  type Feeds,
  KEY_ZERO,
  type Memory,
  SHORTLIST,
  type SketcherOps,
  type SlotCache,
} from '../ops.ts';
import type { Matrix } from '../weights.ts';
import {
  attendRow,
  attendSparse,
  convolveGated,
  headLogits,
  layerNorm,
  linear,
  quantize,
  type Rounding,
  readCtc,
  selectRow,
} from './layers.ts';
import { dot, fromRows, inputOf, largest, matrixOf, reshape, rowOf, rowsOf, sum } from './matrices.ts';

/** Caches and memories, which last from run to run. */
interface Stores {
  slots: Map<SlotCache, Float32Array[]>;
  memories: Map<Memory, { keysValues: Float32Array[]; keyBias: Float32Array }>;
}

const NO_MEMORY = { keysValues: [], keyBias: new Float32Array() };

function referenceOps(feeds: Feeds, stores: Stores, round: Rounding): DecoderOps<Matrix> & SketcherOps<Matrix> {
  const { pass = { rows: [], scored: 0, topK: 0 }, keys = new Uint8Array(), aligned = [] } = feeds;
  const slotsOf = (cache: SlotCache): Float32Array[] => {
    const slots = stores.slots.get(cache) ?? [];
    stores.slots.set(cache, slots);
    return slots;
  };
  return {
    input: (name) => inputOf(feeds, name),
    linear: (x, layer, options) => linear(x, layer, options, round),
    layerNorm,
    joinRows: (x, count) => reshape(x, Math.floor(x.rows / count), count * x.width),
    attendSparse,
    convolveGated,
    readCtc,
    adaptedLinear(x, layer, norm, { down, up }) {
      const narrow = (row: Float32Array): number[] =>
        rowsOf(down).map((weights) => dot(row, 0, weights, 0, row.length));
      const narrowed = rowsOf(layerNorm(x, norm)).map(narrow);
      const residual = matrixOf(x.rows, layer.outputs, (row, output) =>
        pass.rows[row].kind ? sum(narrowed[row].map((value, index) => value * up.data[index * up.width + output])) : 0,
      );
      return linear(x, layer, { norm, residual }, round);
    },
    embed: (table, positions, kinds) =>
      matrixOf(pass.rows.length, table.inputs, (row, column) => {
        const { token, position, kind } = pass.rows[row];
        const scale = table.scales[token] * (table.inputScales?.[column] ?? 1);
        const added = rowOf(positions, position)[column] + (kinds && kind ? rowOf(kinds, kind - 1)[column] : 0);
        return levelsOf(table, token, 1)[column] * scale + added;
      }),
    attendCache(qkv, cache, heads) {
      const slots = slotsOf(cache);
      const width = qkv.width / 3;
      for (const [row, { slot }] of pass.rows.entries()) slots[slot] = rowOf(qkv, row).slice(width);
      const visibleTo = (row: number): Float32Array[] => pass.rows[row].visible.map((slot) => slots[slot]);
      return fromRows(rowsOf(qkv).map((values, row) => attendRow(values.subarray(0, width), visibleTo(row), heads)));
    },
    remember(memory, keysValues, keyBias) {
      stores.memories.set(memory, {
        keysValues: rowsOf(keysValues).map((row) => row.slice()),
        keyBias: keyBias.data.slice(),
      });
    },
    attendMemory(queries, memory, record) {
      const { keysValues, keyBias } = stores.memories.get(memory) ?? NO_MEMORY;
      if (record)
        for (const [row, { slot }] of pass.rows.entries()) slotsOf(record)[slot] = rowOf(queries, row).slice();
      return fromRows(
        rowsOf(queries).map((query, row) => {
          const { first = 0, count = keysValues.length } = pass.rows[row]?.keys ?? {};
          return attendRow(query, keysValues.slice(first, first + count), memory.heads, keyBias.subarray(first));
        }),
      );
    },
    memoryLogits(record, memory, head) {
      const { keysValues } = stores.memories.get(memory) ?? NO_MEMORY;
      const headWidth = memory.width / memory.heads;
      return fromRows(aligned.map((slot) => headLogits(slotsOf(record)[slot], keysValues, head, headWidth)));
    },
    rankKeys(queries) {
      const { width } = queries;
      const levels = rowsOf(queries).map((row) => row.map((x) => Math.max(-127, Math.min(127, Math.round(x)))));
      const signed = Int8Array.from(keys, (byte) => byte - KEY_ZERO);
      const scoreOf = (_: unknown, key: number): number[] => [
        key,
        largest(levels.map((query) => dot(query, 0, signed, key * width, width))),
      ];
      const scored = Array.from({ length: keys.length / width }, scoreOf);
      return fromRows(scored.sort((a, b) => b[1] - a[1] || a[0] - b[0]).slice(0, SHORTLIST));
    },
    scoredRows: (x) => fromRows(rowsOf(x).slice(-pass.scored)),
    select(logits, banned) {
      const scored = pass.rows.slice(-pass.scored);
      return fromRows(rowsOf(logits).map((values, row) => selectRow(values, banned, scored[row], pass.topK)));
    },
  };
}

/** With `floatRows`, linear layers do not round their inputs. */
export function createReferenceBackend({ floatRows = false } = {}): Backend {
  const round: Rounding = floatRows ? (values) => ({ scale: 1, values }) : quantize;
  const stores: Stores = { slots: new Map(), memories: new Map() };
  const compile = async <Output extends string>(
    network: (ops: ReturnType<typeof referenceOps>) => Record<Output, Matrix>,
  ) => ({
    run: async (feeds: Feeds) => network(referenceOps(feeds, stores, round)),
  });
  return { compile, compileSketcher: compile, dispose: async () => {} };
}
