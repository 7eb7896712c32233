import { SottoError } from '../../errors.ts';
import { embedRows, passOf } from '../host.ts';
import { type DecoderOps, MAX_PASS_ROWS, MAX_SCORED_ROWS, MAX_TOP_K, type Memory, type SlotCache } from '../ops.ts';
import { type Linear, type LowRank, type Matrix, NORM_EPSILON, type Norm } from '../weights.ts';
import { headWidthOf } from './base-ops.ts';
import { SimdConformerOps } from './conformer-ops.ts';
import { roundUp, SCRATCH_BYTES, VECTOR_BYTES } from './kernels.ts';
import { checkedSlot, type PagedCache } from './paged-cache.ts';
import { type Tensor, tensorOf } from './plan.ts';
import { rankKeys } from './rank-keys.ts';

export class SimdDecoderOps extends SimdConformerOps implements DecoderOps<Tensor> {
  /** By the number of slots, so that all layers share one. */
  readonly #visibilities = new Map<number, Tensor>();

  embed(table: Linear, positions: Matrix, kinds?: Matrix): Tensor {
    return this.fed(MAX_PASS_ROWS, table.inputs, (feeds) => embedRows(passOf(feeds), table, positions, kinds));
  }

  adaptedLinear(x: Tensor, layer: Linear, norm: Norm, lowRank: LowRank): Tensor {
    const [gain, bias, down, up] = [norm.gain, norm.bias, lowRank.down.data, lowRank.up.data].map(this.stores.floats);
    const out = this.linear(x, layer, { norm });
    const listed = tensorOf(MAX_PASS_ROWS, 1);
    this.plan.add([x, listed, out], (feeds) => {
      const rows = passOf(feeds).rows.flatMap(({ kind }, row) => (kind ? [row] : []));
      this.machine.heap.words.set(rows, listed.address / 4);
      // biome-ignore format: grouped as rows, weights and output
      this.machine.run('addLowRank', rows.length, [
        listed.address, x.address, x.stride, gain, bias, NORM_EPSILON,
        layer.inputs, lowRank.down.rows, layer.outputs, down, up, out.address, out.stride,
      ]);
    });
    return out;
  }

  attendCache(qkv: Tensor, cache: SlotCache, heads: number): Tensor {
    const headWidth = headWidthOf(qkv.width / 3, heads);
    const store = this.#written(cache);
    const visibility = this.#visibility(cache.slots);
    const out = tensorOf(qkv.maxRows, qkv.width / 3);
    this.plan.add([qkv, visibility, out], () => {
      out.rows = qkv.rows;
      // biome-ignore format: grouped as rows, cache and output
      this.machine.run('attendCache', heads, [
        qkv.address, qkv.stride, qkv.rows, visibility.address,
        store.address, heads, headWidth, out.address,
      ]);
    });
    return out;
  }

  remember(memory: Memory, keysValues: Tensor, keyBias: Tensor): void {
    const headWidth = headWidthOf(memory.width, memory.heads, memory.maxKeys);
    const store = this.stores.memory(memory);
    this.plan.add([keysValues, keyBias], () => {
      const { address, stride, rows } = keysValues;
      store.keys = rows;
      // biome-ignore format: grouped as keys and memory
      this.machine.run('packMemory', 2 * memory.heads, [
        address, stride, rows, keyBias.address,
        memory.heads, headWidth, store.address,
      ]);
    });
  }

  attendMemory(queries: Tensor, memory: Memory, record?: SlotCache): Tensor {
    if (record) this.#record(queries, record);
    const store = this.stores.memory(memory);
    const out = tensorOf(queries.maxRows, memory.width);
    const ranges = tensorOf(MAX_PASS_ROWS, 2);
    this.plan.add([queries, ranges, out], ({ pass }) => {
      const limited = pass?.rows.some(({ keys }) => keys) ? pass.rows : undefined;
      const words = limited?.flatMap(({ keys }) => (keys ? [keys.first, keys.first + keys.count] : [0, store.keys]));
      if (words) this.machine.heap.words.set(words, ranges.address / 4);
      this.attendPacked(queries, store.address, store.keys, memory.heads, out, words ? ranges.address : 0);
    });
    return out;
  }

  memoryLogits(record: SlotCache, memory: Memory, head: number): Tensor {
    const { machine } = this;
    const [recorded, store] = [this.stores.cache(record), this.stores.memory(memory)];
    const queries = tensorOf(MAX_PASS_ROWS, record.width);
    const out = tensorOf(MAX_PASS_ROWS, memory.maxKeys, roundUp(memory.maxKeys, VECTOR_BYTES));
    this.plan.add([queries, out], ({ aligned = [] }) => {
      for (const [row, slot] of aligned.entries()) {
        const from = recorded.rowAt(slot);
        machine.heap.copyRows(from, 0, queries.address + row * queries.stride, 0, 1, record.width);
      }
      out.rows = aligned.length;
      out.width = store.keys;
      // biome-ignore format: grouped as queries, keys and output
      machine.run('memoryLogits', out.rows, [
        queries.address, queries.stride,
        store.address, store.keys, head, memory.width / memory.heads, out.address, out.stride,
      ]);
    });
    return out;
  }

  scoredRows(x: Tensor): Tensor {
    const out = tensorOf(MAX_SCORED_ROWS, x.width);
    this.plan.add([x, out], (feeds) => {
      out.rows = passOf(feeds).scored;
      const first = x.address + (x.rows - out.rows) * x.stride;
      this.machine.heap.copyRows(first, x.stride, out.address, out.stride, out.rows, x.width);
    });
    return out;
  }

  select(logits: Tensor, banned: Uint8Array): Tensor {
    const { heap } = this.machine;
    const padded = roundUp(logits.width, VECTOR_BYTES);
    if (padded * 4 > SCRATCH_BYTES) {
      const limit = `The CPU kernels take a vocabulary of at most ${SCRATCH_BYTES / 4} tokens.`;
      throw new SottoError('backend-failed', `${limit} Choose another model.`);
    }
    const flags = heap.allocate(padded);
    heap.bytes.fill(-1, flags, flags + padded).set(banned, flags);
    const rules = tensorOf(MAX_SCORED_ROWS, 2);
    const out = tensorOf(MAX_SCORED_ROWS, 2 * MAX_TOP_K + 1);

    this.plan.add([logits, rules, out], (feeds) => {
      const { rows, scored, topK } = passOf(feeds);
      const words = rows.slice(-scored).flatMap(({ filter, probe }) => [filter, probe]);
      heap.words.set(words, rules.address / 4);
      out.rows = scored;
      out.width = 2 * topK + 1;
      // biome-ignore format: grouped as logits, rules and output
      this.machine.run('selectTokens', scored, [
        logits.address, logits.stride, logits.width,
        flags, rules.address, topK, out.address, out.stride,
      ]);
    });
    return out;
  }

  rankKeys(queries: Tensor): Tensor {
    return rankKeys(this.machine, this.plan, queries);
  }

  /** A cache in which each of a pass's rows will have room. */
  #written(cache: SlotCache): PagedCache {
    const store = this.stores.cache(cache);
    this.plan.prepare((feeds) => {
      for (const { slot } of passOf(feeds).rows) store.reserve(slot);
    });
    return store;
  }

  #record(queries: Tensor, record: SlotCache): void {
    const store = this.#written(record);
    this.plan.add([queries], (feeds) => {
      for (const [row, { slot }] of passOf(feeds).rows.entries()) {
        this.machine.heap.copyRows(queries.address + row * queries.stride, 0, store.rowAt(slot), 0, 1, record.width);
      }
    });
  }

  /** The pass as `attendCache` in wasm/cache.ts takes it: three words for each row, then their lists of slots. */
  #visibility(slots: number): Tensor {
    const known = this.#visibilities.get(slots);
    if (known) return known;
    const out = tensorOf(MAX_PASS_ROWS, 3 + slots);
    this.#visibilities.set(slots, out);
    this.plan.add([out], (feeds) => {
      const { words } = this.machine.heap;
      const { rows } = passOf(feeds);
      let header = out.address / 4;
      let list = header + 3 * rows.length;
      for (const { slot, visible } of rows) {
        words[header++] = checkedSlot(slot, slots);
        words[header++] = list * 4;
        words[header++] = visible.length;
        for (const seen of visible) words[list++] = checkedSlot(seen, slots);
      }
    });
    return out;
  }
}
