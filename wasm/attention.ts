// Attention to a packed memory. A few queries go from logits to results at a time, so their logits stay in cache.
import { BLOCK, biasesOf, headBytes, keysOf, padded, valueCentreOf, valuesOf, zerosOf } from './memory';
import { product, ROW_SLOT, TILE_ROWS } from './product';
import { firstSlot, roundRow, roundRowBlock, rowStep, rowsBytes } from './rounding';
import { addScaled, dotProduct, IMPOSSIBLE, LOG2_E, larger, largestLane, madd, quickMax, roughExp2 } from './vector';

/** A block of keys is left out when even its best logit is this far below the query's best, in base 2. */
const NEGLIGIBLE: f32 = 11;

/** Rounds a query, padded with zeros in `scratch`, to row `row` of `rows`. */
export function roundQuery(query: usize, headWidth: usize, rows: usize, row: usize, scratch: usize): void {
  for (let at: usize = 0; at < padded(headWidth) * 4; at += 16) {
    v128.store(scratch + at, at < headWidth * 4 ? v128.load(query + at) : f32x4.splat(0));
  }
  roundRow(scratch, padded(headWidth), BLOCK, rows, row);
}

function largestOf(logits: usize, count: usize): f32 {
  let best = v128.load(logits);
  for (let at = logits; at < logits + count * 4; at += 64) {
    const low = quickMax(v128.load(at), v128.load(at, 16));
    const high = quickMax(v128.load(at, 32), v128.load(at, 48));
    best = quickMax(best, quickMax(low, high));
  }
  return inline.always(largestLane(best));
}

/** Turns a block's logits, less `top`, into weights in place. Returns the step to round them by. */
function weighBlock(logits: usize, count: usize, best: f32, top: f32): f32 {
  const tops = f32x4.splat(top);
  let squares = f32x4.splat(0);
  let moreSquares = squares;
  for (let at = logits; at < logits + count * 4; at += 32) {
    const low = inline.always(roughExp2(f32x4.sub(v128.load(at), tops)));
    const high = inline.always(roughExp2(f32x4.sub(v128.load(at, 16), tops)));
    v128.store(at, low);
    v128.store(at, high, 16);
    squares = madd(low, low, squares);
    moreSquares = madd(high, high, moreSquares);
  }
  const peak = f32x4.extract_lane(inline.always(roughExp2(f32x4.splat(best - top))), 0);
  return inline.always(rowStep(f32x4.add(squares, moreSquares), peak, count));
}

/** The best of one query's logits. Each block's best is left in its scale, from `slot` on, for `roundWeights`. */
export function bestLogit(logits: usize, keys: usize, block: usize, slot: usize): f32 {
  let top = IMPOSSIBLE;
  for (let first: usize = 0, at = slot; first < keys; first += block, at += TILE_ROWS * ROW_SLOT) {
    const best = inline.always(largestOf(logits + first * 4, min(block, keys - first)));
    store<f32>(at, best);
    top = larger(top, best);
  }
  return top;
}

/**
 * Turns one query's logits in base 2, less `top`, into rounded weights from `slot` on, and returns their sum. All the
 * steps are found first, so that no loop waits for the square root before it.
 */
export function roundWeights(logits: usize, keys: usize, block: usize, top: f32, slot: usize): f32 {
  const next = TILE_ROWS * ROW_SLOT;
  for (let first: usize = 0, at = slot; first < keys; first += block, at += next) {
    const best = load<f32>(at);
    if (top - best > NEGLIGIBLE) store<f32>(at, 0);
    else store<f32>(at, inline.always(weighBlock(logits + first * 4, min(block, keys - first), best, top)));
  }
  let total: f32 = 0;
  for (let first: usize = 0, at = slot; first < keys; first += block, at += next) {
    const step = load<f32>(at);
    if (step > 0) total += inline.always(roundRowBlock(logits + first * 4, min(block, keys - first), step, at));
  }
  return total;
}

/** Makes the logits impossible before the key at `range`, and from the key in the word after it. */
function maskOutside(range: usize, logits: usize, keys: usize): void {
  for (let key: usize = 0; key < min(keys, load<usize>(range)); key++) store<f32>(logits + key * 4, IMPOSSIBLE);
  for (let key = load<usize>(range, 4); key < keys; key++) store<f32>(logits + key * 4, IMPOSSIBLE);
}

/** Attends from `height` queries to one head of a memory. `ranges` is as in `attendMemory`. */
export function attendHead(
  scratch: usize,
  queries: usize,
  queryStride: usize,
  height: usize,
  head: usize,
  keys: usize,
  headWidth: usize,
  ranges: usize,
  out: usize,
  outStride: usize,
): void {
  const columns = padded(keys);
  const depth = padded(headWidth);
  const bytes = headWidth * 4;

  const rounded = scratch;
  const shares = rounded + rowsBytes(height, max(columns, depth), BLOCK);
  const floats = shares + padded(height) * 4;

  for (let row: usize = 0; row < height; row++)
    roundQuery(queries + row * queryStride, headWidth, rounded, row, floats);
  product(rounded, height, depth, BLOCK, keysOf(head, keys, headWidth), columns, biasesOf(head, headWidth), floats);
  for (let row: usize = 0; row < height; row++) {
    const logits = floats + row * columns * 4;
    const slot = firstSlot(rounded, row, columns, BLOCK);
    if (ranges) maskOutside(ranges + row * 8, logits, keys);
    const top = bestLogit(logits, columns, BLOCK, slot);
    store<f32>(shares + row * 4, 1 / roundWeights(logits, columns, BLOCK, top, slot));
  }
  const values = valuesOf(head, keys, headWidth);
  product(rounded, height, columns, BLOCK, values, headWidth, zerosOf(head, headWidth), floats);
  for (let row: usize = 0; row < height; row++) {
    const share = load<f32>(shares + row * 4);
    addScaled(share, floats + row * bytes, valueCentreOf(head, headWidth), bytes, out + row * outStride);
  }
}

/**
 * Attends to all of `memory`, or with `ranges` to each query's own range of keys. A task is `taskRows` queries, a
 * multiple of four, of one head.
 */
export function attendMemory(
  task: usize,
  scratch: usize,
  queries: usize,
  queryStride: usize,
  rows: usize,
  taskRows: usize,
  memory: usize,
  keys: usize,
  heads: usize,
  headWidth: usize,
  out: usize,
  ranges: usize,
): void {
  const tasksDown = (rows + taskRows - 1) / taskRows;
  const index = task / tasksDown;
  const firstRow = (task % tasksDown) * taskRows;
  const height = min(taskRows, rows - firstRow);
  const head = memory + index * headBytes(keys, headWidth);
  const bytes = headWidth * 4;
  const own = queries + firstRow * queryStride + index * bytes;
  const ownRanges = ranges ? ranges + firstRow * 8 : 0;
  const target = out + (firstRow * heads + index) * bytes;
  attendHead(scratch, own, queryStride, height, head, keys, headWidth, ownRanges, target, heads * bytes);
}

/** One head's logits, without bias, in rows `outStride` apart with room for padding. A task is one query. */
export function memoryLogits(
  row: usize,
  scratch: usize,
  queries: usize,
  queryStride: usize,
  memory: usize,
  keys: usize,
  index: usize,
  headWidth: usize,
  out: usize,
  outStride: usize,
): void {
  const head = memory + index * headBytes(keys, headWidth);
  const columns = padded(keys);
  const depth = padded(headWidth);
  const logits = out + row * outStride;
  const query = queries + row * queryStride + index * headWidth * 4;
  roundQuery(query, headWidth, scratch, 0, scratch + rowsBytes(1, depth, BLOCK));

  const centre = f32x4.splat((dotProduct(query, head, headWidth * 4) * LOG2_E) / sqrt(f32(headWidth)));
  for (let at = logits; at < logits + columns * 4; at += 16) v128.store(at, centre);
  product(scratch, 1, depth, BLOCK, keysOf(head, keys, headWidth), columns, logits, logits);
  const toBaseE = f32x4.splat(1 / LOG2_E);
  for (let at = logits; at < logits + columns * 4; at += 16) v128.store(at, f32x4.mul(v128.load(at), toBaseE));
}
