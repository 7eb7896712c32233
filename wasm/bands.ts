// The encoder's attention, in which a head may see far keys only in pools. `Band` in src/ops/ops.ts defines it.
//
// A banded head has two memories with the same centres. The near one holds every key, with the values in blocks of
// `NEAR`, so that any run of those blocks can be multiplied. The far one holds the pools.
import { attendHead, bestLogit, roundQuery, roundWeights } from './attention';
import {
  BLOCK,
  biasesOf,
  findCentre,
  headBytes,
  keysOf,
  listKeys,
  packKeys,
  packValues,
  padded,
  valueCentreOf,
  valuesOf,
  zerosOf,
} from './memory';
import { columnBlockBytes, PANEL_COLUMNS, panelBytes, product } from './product';
import { firstSlot, rowsBytes } from './rounding';
import { addScaled, dotProduct, exp2, IMPOSSIBLE, LOG2_E, larger, madd, roundUp } from './vector';

/** As `BAND_KEYS` and `BAND_QUERIES` in src/ops/ops.ts. */
const NEAR: usize = 32;
const QUERIES: usize = 16;

/** `bands` has two words for each head: its side, and its pool, which is 0 for a dense head. */
function poolOf(bands: usize, index: usize): usize {
  return load<usize>(bands + index * 8, 4);
}

function poolCount(keys: usize, pool: usize): usize {
  return (keys + pool - 1) / pool;
}

function nearBytes(keys: usize, headWidth: usize): usize {
  return roundUp(valuesOf(0, keys, headWidth) + (headWidth / PANEL_COLUMNS) * panelBytes(padded(keys), NEAR), 64);
}

/** The size of a head's part: its memories, and then its pools as floats, while they are being packed. */
export function bandBytes(keys: usize, headWidth: usize, pool: usize): usize {
  if (!pool) return headBytes(keys, headWidth);
  const pools = poolCount(keys, pool);
  return nearBytes(keys, headWidth) + headBytes(pools, headWidth) + padded(pools) * (headWidth * 8 + 4);
}

function headOf(memory: usize, bands: usize, index: usize, keys: usize, headWidth: usize): usize {
  for (let before: usize = 0; before < index; before++) memory += bandBytes(keys, headWidth, poolOf(bands, before));
  return memory;
}

/**
 * Writes the weighted mean of `count` listed keys, and then of their values, to `out`, and returns the pool's bias.
 * `query` is scaled so that its products are logits.
 */
function poolKeys(
  rows: usize,
  count: usize,
  keyBias: usize,
  skip: usize,
  bytes: usize,
  query: usize,
  out: usize,
  logits: usize,
): f32 {
  let top = IMPOSSIBLE;
  for (let at: usize = 0; at < count * 4; at += 4) {
    const logit =
      inline.always(dotProduct(query, load<usize>(rows + at), bytes)) + (keyBias ? load<f32>(keyBias + at) : 0);
    store<f32>(logits + at, logit);
    top = larger(top, logit);
  }
  let total: f32 = 0;
  for (let at: usize = 0; at < count * 4; at += 4) {
    const weight = f32x4.extract_lane(inline.always(exp2(f32x4.splat((load<f32>(logits + at) - top) * LOG2_E))), 0);
    store<f32>(logits + at, weight);
    total += weight;
  }
  for (let at = out; at < out + 2 * bytes; at += 16) v128.store(at, f32x4.splat(0));
  for (let at: usize = 0; at < count * 4; at += 4) {
    const share = load<f32>(logits + at) / total;
    inline.always(addScaled(share, load<usize>(rows + at), out, bytes, out));
    inline.always(addScaled(share, load<usize>(rows + at) + skip, out + bytes, bytes, out + bytes));
  }
  return top + Mathf.log(total) - inline.always(dotProduct(query, out, bytes));
}

/** Fills the far memory of a head whose keys are listed at `rows`. `query` is as `poolKeys` takes it. */
function packPools(
  far: usize,
  rows: usize,
  keys: usize,
  pool: usize,
  keyBias: usize,
  headWidth: usize,
  skip: usize,
  query: usize,
  scratch: usize,
): void {
  const bytes = headWidth * 4;
  const pools = poolCount(keys, pool);
  const floats = far + headBytes(pools, headWidth);
  const biases = floats + padded(pools) * 2 * bytes;
  findCentre(rows, keys, 0, bytes, far);
  findCentre(rows, keys, skip, bytes, valueCentreOf(far, headWidth));
  for (let index: usize = 0, first: usize = 0; first < keys; index++, first += pool) {
    const own = keyBias ? keyBias + first * 4 : 0;
    const out = floats + index * 2 * bytes;
    const bias = poolKeys(rows + first * 4, min(pool, keys - first), own, skip, bytes, query, out, scratch);
    store<f32>(biases + index * 4, bias);
  }
  listKeys(floats, 2 * bytes, pools, 0, 0, pools, rows);
  packKeys(far, rows, pools, headWidth, biases, scratch);
  packValues(far, rows, pools, headWidth, bytes, BLOCK, scratch);
}

/**
 * Fills `memory` from `queries` rows of [query, key, value], and rows of [key, value] from `tail` up to `keys` in all.
 * A task is one head's pools, its keys, or its values.
 */
export function packBands(
  task: usize,
  scratch: usize,
  qkv: usize,
  stride: usize,
  queries: usize,
  tail: usize,
  keys: usize,
  keyBias: usize,
  heads: usize,
  headWidth: usize,
  bands: usize,
  out: usize,
): void {
  const index = task % heads;
  const pool = poolOf(bands, index);
  const bytes = headWidth * 4;
  const skip = heads * bytes;
  const head = headOf(out, bands, index, keys, headWidth);
  const free = scratch + padded(keys) * 4;
  listKeys(qkv + skip + index * bytes, stride, queries, tail + index * bytes, 2 * skip, keys, scratch);
  if (task >= 2 * heads) {
    findCentre(scratch, keys, skip, bytes, valueCentreOf(head, headWidth));
    packValues(head, scratch, keys, headWidth, skip, pool ? NEAR : BLOCK, free);
  } else if (task >= heads) {
    findCentre(scratch, keys, 0, bytes, head);
    packKeys(head, scratch, keys, headWidth, keyBias, free);
  } else if (pool) {
    const share = f32(1) / (f32(queries) * sqrt(f32(headWidth)));
    memory.fill(free, 0, bytes);
    for (let row: usize = 0; row < queries; row++) {
      inline.always(addScaled(share, qkv + row * stride + index * bytes, free, bytes, free));
    }
    packPools(head + nearBytes(keys, headWidth), scratch, keys, pool, keyBias, headWidth, skip, free, free + bytes);
  }
}

/** Copies the values of `count` keys from `first` on, so that their panels lie end to end, as a product takes them. */
function gatherValues(head: usize, keys: usize, headWidth: usize, first: usize, count: usize, out: usize): void {
  const bytes = panelBytes(count, NEAR);
  const stride = panelBytes(padded(keys), NEAR);
  let panel = valuesOf(head, keys, headWidth) + (first / NEAR) * columnBlockBytes(NEAR);
  for (let column: usize = 0; column < headWidth; column += PANEL_COLUMNS, panel += stride, out += bytes) {
    for (let at: usize = 0; at < bytes; at += 32) {
      v128.store(out + at, v128.load(panel + at));
      v128.store(out + at, v128.load(panel + at, 16), 16);
    }
  }
}

/** As `attendHead`, where the keys from `first` to `end` are seen singly, and the others in their pools. */
function attendBand(
  scratch: usize,
  queries: usize,
  queryStride: usize,
  height: usize,
  head: usize,
  keys: usize,
  headWidth: usize,
  first: usize,
  end: usize,
  pool: usize,
  out: usize,
  outStride: usize,
): void {
  const depth = padded(headWidth);
  const bytes = headWidth * 4;
  const far = head + nearBytes(keys, headWidth);
  const pools = poolCount(keys, pool);
  const nearCount = end - first;
  const farCount = padded(pools);

  const nearRows = scratch;
  const farRows = nearRows + rowsBytes(QUERIES, nearCount, NEAR);
  const shares = farRows + rowsBytes(QUERIES, max(farCount, depth), BLOCK);
  const nearFloats = shares + QUERIES * 4;
  const farFloats = nearFloats + QUERIES * max(nearCount, depth) * 4;
  const nearValues = farFloats + QUERIES * max(farCount, depth) * 4;

  for (let row: usize = 0; row < height; row++) {
    roundQuery(queries + row * queryStride, headWidth, farRows, row, nearFloats);
  }
  const nearKeys = keysOf(head, keys, headWidth) + (first / PANEL_COLUMNS) * panelBytes(depth, BLOCK);
  product(farRows, height, depth, BLOCK, nearKeys, nearCount, biasesOf(head, headWidth) + first * 4, nearFloats);
  product(farRows, height, depth, BLOCK, keysOf(far, pools, headWidth), farCount, biasesOf(far, headWidth), farFloats);

  const firstHidden = first / pool;
  const lastHidden = min(pools, poolCount(end, pool));
  for (let row: usize = 0; row < height; row++) {
    const nearLogits = nearFloats + row * nearCount * 4;
    const farLogits = farFloats + row * farCount * 4;
    const nearSlot = firstSlot(nearRows, row, nearCount, NEAR);
    const farSlot = firstSlot(farRows, row, farCount, BLOCK);
    for (let hidden = firstHidden; hidden < lastHidden; hidden++) store<f32>(farLogits + hidden * 4, IMPOSSIBLE);
    const top = larger(
      bestLogit(nearLogits, nearCount, NEAR, nearSlot),
      bestLogit(farLogits, farCount, BLOCK, farSlot),
    );
    const nearTotal = roundWeights(nearLogits, nearCount, NEAR, top, nearSlot);
    store<f32>(shares + row * 4, 1 / (nearTotal + roundWeights(farLogits, farCount, BLOCK, top, farSlot)));
  }

  const zeros = zerosOf(head, headWidth);
  gatherValues(head, keys, headWidth, first, nearCount, nearValues);
  product(nearRows, height, nearCount, NEAR, nearValues, headWidth, zeros, nearFloats);
  product(farRows, height, farCount, BLOCK, valuesOf(far, pools, headWidth), headWidth, zeros, farFloats);
  for (let row: usize = 0; row < height; row++) {
    const share = v128.load32_splat(shares + row * 4);
    for (let at: usize = 0; at < bytes; at += 16) {
      const sum = f32x4.add(v128.load(nearFloats + row * bytes + at), v128.load(farFloats + row * bytes + at));
      v128.store(out + row * outStride + at, madd(share, sum, v128.load(valueCentreOf(head, headWidth) + at)));
    }
  }
}

/** Attends to what `packBands` has packed. A task is `taskRows` queries, a multiple of `QUERIES`, of one head. */
export function attendBands(
  task: usize,
  scratch: usize,
  queries: usize,
  stride: usize,
  rows: usize,
  taskRows: usize,
  memory: usize,
  keys: usize,
  heads: usize,
  headWidth: usize,
  bands: usize,
  out: usize,
): void {
  const tasksDown = (rows + taskRows - 1) / taskRows;
  const index = task / tasksDown;
  const firstRow = (task % tasksDown) * taskRows;
  const side = load<usize>(bands + index * 8);
  const pool = poolOf(bands, index);
  const head = headOf(memory, bands, index, keys, headWidth);
  const bytes = headWidth * 4;
  const outStride = heads * bytes;
  for (let row = firstRow; row < min(rows, firstRow + taskRows); row += QUERIES) {
    const height = min(QUERIES, rows - row);
    const own = queries + row * stride + index * bytes;
    const target = out + row * outStride + index * bytes;
    const first = (row - min(row, side)) & ~(NEAR - 1);
    const end = min(padded(keys), roundUp(row + QUERIES + side, NEAR));
    if (pool) attendBand(scratch, own, stride, height, head, keys, headWidth, first, end, pool, target, outStride);
    else attendHead(scratch, own, stride, height, head, keys, headWidth, 0, target, outStride);
  }
}
