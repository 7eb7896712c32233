import { passOf } from '../../host.ts';
import { type Feeds, MAX_PASS_ROWS, type Memory, type SlotCache } from '../../ops.ts';
import type { Buffers } from '../buffers.ts';
import { Growing } from '../growing.ts';
import { ALL_ROWS, FRESH, isIndex, laneRows, passRows, visibleSlots } from '../pass.ts';
import { assert, type Recorder, type Value } from '../recorder.ts';
import { Scratch } from '../scratch.ts';

/** The keys in a span of wgsl/lib/memory.wgsl. */
const SPAN = 64;

/** Caches and memories grow by this many rows, which is enough for most texts and for 5 s of audio. */
const GROWTH = 256;
/** The bytes of a stored value: see wgsl/lib/halves.wgsl. */
const HALF = 2;

const createSlots = (buffers: Buffers, { slots, width }: SlotCache): Growing =>
  new Growing(buffers, HALF * Math.min(GROWTH, slots) * width, { keepsContent: true });

const createMemory = (buffers: Buffers, { maxKeys, width }: Memory) => ({
  keys: new Growing(buffers, HALF * Math.min(GROWTH, maxKeys) * width),
  values: new Growing(buffers, HALF * Math.min(GROWTH, maxKeys) * width),
  biases: buffers.create(4 * maxKeys),
  /** How many keys were last remembered. */
  count: 0,
});

/** A head's width in vectors of four, which is fixed when a kernel is compiled. */
export function headQuads(width: number, heads: number): number {
  const quads = width / heads / 4;
  assert(Number.isInteger(quads) && quads <= 64, 'heads whose width is a multiple of 4, up to 256');
  return quads;
}

/** A lane's cache, which is grown before each run to hold the slots that the pass writes. */
function slotsOf(recorder: Recorder, cache: SlotCache, lane: number): Growing {
  const own = recorder.lanesOf(cache)[lane];
  const store = recorder.buffers.storeOf(own, createSlots);
  recorder.preparations.push((feeds) => {
    const { rows } = passOf(feeds);
    const { first, count } = laneRows(feeds, lane, rows.length);
    const slots = rows.slice(first, first + count).map(({ slot }) => slot);
    assert(
      slots.every((slot) => isIndex(slot, own.slots)),
      'slots inside the cache',
    );
    store.reserve(HALF * own.width * (1 + Math.max(-1, ...slots)));
  });
  return store;
}

function keyCount({ count }: { count: number }): number {
  assert(count > 0, 'a memory to be filled before it is read');
  return count;
}

/** See `DecoderOps.attendCache`. */
export function attendCache(recorder: Recorder, qkv: Value, cache: SlotCache, heads: number): Value {
  const width = qkv.width / 3;
  assert(cache.width === 2 * width, 'a cache as wide as a key and a value');
  const result = recorder.value(ALL_ROWS, width);
  const kernel = { file: 'attend-cache', constants: { QUADS: headQuads(width, heads), FRESH } };
  const shared = [passRows(recorder), visibleSlots(recorder, cache), qkv.buffer];
  for (const lane of recorder.lanesOf(cache).keys()) {
    recorder.dispatch(kernel, [...shared, slotsOf(recorder, cache, lane), result.buffer], (feeds) => {
      const { rows } = passOf(feeds);
      const { first, count } = laneRows(feeds, lane, rows.length);
      if (count === 0) return undefined;
      // For the estimate of bytes read: rows mostly see the same slots, so only the longest list counts.
      const slots = Math.max(...rows.slice(first, first + count).map(({ visible }) => visible.length));
      return {
        params: [width / 4, first],
        workgroups: [heads, count],
        bytesRead: width * (4 * count + 2 * HALF * slots),
      };
    });
  }
  return result;
}

/** See `DecoderOps.remember`. */
export function remember(recorder: Recorder, memory: Memory, keysValues: Value, keyBias: Value): void {
  const { width, maxKeys } = memory;
  assert(keysValues.width === 2 * width && keyBias.width === 1, 'rows of a key and a value, and of one bias');
  const store = recorder.buffers.storeOf(memory, createMemory);
  const buffers = [keysValues.buffer, keyBias.buffer, store.keys, store.values, store.biases];
  recorder.dispatch({ file: 'remember' }, buffers, (feeds) => {
    const keys = keysValues.rows(feeds);
    assert(keys <= maxKeys && keyBias.rows(feeds) === keys, `at most ${maxKeys} keys, with a bias each`);
    store.count = keys;
    for (const part of [store.keys, store.values]) part.reserve(HALF * keys * width);
    const workgroups = [Math.ceil(width / 32), Math.ceil(keys / 8)] as const;
    return { params: [keys, width / 4], workgroups, bytesRead: 4 * keys * (2 * width + 1) };
  });
}

/** See `DecoderOps.attendMemory`. The variant never depends on the number of rows, so neither does a row's result. */
export function attendMemory(recorder: Recorder, queries: Value, memory: Memory, record?: SlotCache): Value {
  const { width, heads, maxKeys } = memory;
  assert(queries.width === width && (record?.width ?? width) === width, 'queries as wide as the keys');
  const constants = { QUADS: headQuads(width, heads) };
  const spanBytes = HALF * (width + 4 * heads);
  const variant = recorder.choices.attendMemory;
  const result = recorder.value(queries, width);

  for (const [lane, own] of recorder.lanesOf(memory).entries()) {
    const store = recorder.buffers.storeOf(own, createMemory);
    const parts = new Scratch(queries.maxRows * Math.ceil(maxKeys / SPAN) * spanBytes);
    const buffers = [queries.buffer, store.keys, store.values, store.biases, parts, passRows(recorder)];
    recorder.dispatch({ file: `attend-memory-${variant}`, constants }, buffers, (feeds) => {
      const { first, count: rows } = laneRows(feeds, lane, queries.rows(feeds));
      if (rows === 0) return undefined;
      const keys = keyCount(store);
      const spans = Math.ceil(keys / SPAN);
      return {
        params: [rows, heads, keys, spans, first, feeds.pass?.rows.some((row) => row.keys) ? 1 : 0],
        workgroups:
          variant === 'shared' ? [spans, heads, Math.ceil(rows / 4)] : [Math.ceil((spans * heads) / 16), rows],
        bytesRead: 4 * rows * width + keys * (2 * HALF * width + 4),
      };
    });

    const [pass, recorded] = record ? [passRows(recorder), slotsOf(recorder, record, lane)] : [parts, new Scratch(0)];
    recorder.dispatch(
      { file: 'merge-spans', constants },
      [pass, parts, queries.buffer, recorded, result.buffer],
      (feeds) => {
        const { first, count: rows } = laneRows(feeds, lane, queries.rows(feeds));
        if (rows === 0) return undefined;
        const spans = Math.ceil(store.count / SPAN);
        const workgroups = [Math.ceil(width / 256), rows] as const;
        return { params: [heads, spans, record ? 1 : 0, first], workgroups, bytesRead: rows * spans * spanBytes };
      },
    );
  }
  return result;
}

/** A layer's alignment heads. They share one buffer, and one dispatch, which is added for the first of them. */
const createAligned = (): { chosen: number[]; result: Scratch } => ({ chosen: [], result: new Scratch(0) });

/** See `DecoderOps.memoryLogits`. All heads of a memory are read at once, so they must use the same, unchanged `record`. */
export function memoryLogits(recorder: Recorder, record: SlotCache, memory: Memory, head: number): Value {
  const { width, heads, maxKeys } = memory;
  assert(record.width === width && isIndex(head, heads), 'a record as wide as the keys, and one of their heads');
  const store = recorder.buffers.storeOf(memory, createMemory);
  const alignedOf = ({ aligned = [] }: Feeds): readonly number[] => {
    assert(aligned.length <= MAX_PASS_ROWS && aligned.every((slot) => isIndex(slot, record.slots)), 'slots to align');
    return aligned;
  };
  const rowsOf = (feeds: Feeds): number => alignedOf(feeds).length;
  const { chosen, result } = recorder.once(memory, createAligned);
  const [stride, offset] = [(MAX_PASS_ROWS * maxKeys) / 2, result.bytes];
  result.bytes += 4 * stride;
  if (chosen.push(head) === 1) {
    const slots = recorder.feed('aligned', 4 * MAX_PASS_ROWS, (feeds) => Uint32Array.from(alignedOf(feeds)));
    recorder.dispatch(
      { file: 'memory-logits', constants: { QUADS: headQuads(width, heads) } },
      [slots, recorder.buffers.storeOf(record, createSlots), store.keys, result],
      (feeds) => {
        const [rows, keys] = [rowsOf(feeds), keyCount(store)];
        if (rows === 0) return undefined;
        const bytesRead = (HALF * (rows + keys) * width * chosen.length) / heads;
        const workgroups = [Math.ceil((rows * keys) / 128), chosen.length] as const;
        return { params: [keys, heads, stride, rows, ...chosen], workgroups, bytesRead };
      },
    );
  }
  const shape = { maxRows: MAX_PASS_ROWS, width: maxKeys, rows: rowsOf, usedWidth: () => store.count };
  return { ...shape, buffer: result, offset, holdsHalves: true };
}
