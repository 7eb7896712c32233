// Attention to a packed memory. A few queries go from logits to results at a time, so their logits stay in cache.
import { biasesOf, headBytes, keysOf, LENGTH, roundVector, valueScalesOf, valuesOf } from './memory';
import { product, TILE_COLUMNS } from './product';
import { exp2, LOG2_E, largestLane, madd, roundScaled, roundUp, sumOfIntegerLanes, sumOfLanes } from './vector';

/** Turns one query's integer logits, in place, into 16-bit weights. Returns their sum. */
function softmax(logits: usize, queryScale: f32, head: usize, keys: usize, out: usize): f32 {
  const bytes = roundUp(keys, TILE_COLUMNS) * 4;
  const biases = biasesOf(head, keys);
  const scale = f32x4.splat(queryScale);
  let best = f32x4.splat(-Infinity);
  for (let at: usize = 0; at < bytes; at += 32) {
    const low = f32x4.mul(f32x4.convert_i32x4_s(v128.load(logits + at)), v128.load(head + at));
    const high = f32x4.mul(f32x4.convert_i32x4_s(v128.load(logits + at, 16)), v128.load(head + at, 16));
    const lowLogit = madd(low, scale, v128.load(biases + at));
    const highLogit = madd(high, scale, v128.load(biases + at, 16));
    v128.store(logits + at, lowLogit);
    v128.store(logits + at, highLogit, 16);
    best = f32x4.pmax(best, f32x4.pmax(lowLogit, highLogit));
  }

  const top = f32x4.splat(largestLane(best));
  let squares = f32x4.splat(0);
  for (let at = logits; at < logits + bytes; at += 16) {
    const weight = inline.always(exp2(f32x4.sub(v128.load(at), top)));
    v128.store(at, weight);
    squares = madd(weight, weight, squares);
  }

  const factor = f32x4.splat(LENGTH / sqrt(sumOfLanes(squares)));
  let total = i32x4.splat(0);
  for (let at = logits; at < logits + bytes; at += 32, out += 16) {
    const low = roundScaled(v128.load(at), factor);
    const high = roundScaled(v128.load(at, 16), factor);
    v128.store(out, i16x8.narrow_i32x4_s(low, high));
    total = i32x4.add(total, i32x4.add(low, high));
  }
  return f32(sumOfIntegerLanes(total));
}

/** Attends to all of `memory`. A task is `taskRows` queries, a multiple of four, of one head. */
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
): void {
  const tasksDown = (rows + taskRows - 1) / taskRows;
  const index = task / tasksDown;
  const firstRow = (task % tasksDown) * taskRows;
  const height = min(taskRows, rows - firstRow);
  const head = memory + index * headBytes(keys, headWidth);
  const paddedKeys = roundUp(keys, TILE_COLUMNS);
  const paddedWidth = roundUp(headWidth, TILE_COLUMNS);

  const logits = scratch;
  const weights = logits + taskRows * paddedKeys * 4;
  const sums = weights + taskRows * paddedKeys * 2;
  const rounded = sums + taskRows * paddedWidth * 4;
  const scales = rounded + taskRows * headWidth * 2;

  const temperature = LOG2_E / sqrt(f32(headWidth));
  for (let row: usize = 0; row < height; row++) {
    const query = queries + (firstRow + row) * queryStride + index * headWidth * 4;
    store<f32>(scales + row * 4, temperature * roundVector(query, headWidth, rounded + row * headWidth * 2, 4));
  }
  product<i16, i16>(rounded, headWidth * 2, height, headWidth, keysOf(head, keys, headWidth), paddedKeys, logits);
  for (let row: usize = 0; row < height; row++) {
    const queryScale = load<f32>(scales + row * 4);
    const total = softmax(logits + row * paddedKeys * 4, queryScale, head, keys, weights + row * paddedKeys * 2);
    store<f32>(scales + row * 4, 1 / total);
  }
  product<i16, i16>(weights, paddedKeys * 2, height, paddedKeys, valuesOf(head, keys, headWidth), paddedWidth, sums);

  const valueScales = valueScalesOf(head, keys);
  for (let row: usize = 0; row < height; row++) {
    const share = v128.load32_splat(scales + row * 4);
    const target = out + ((firstRow + row) * heads + index) * headWidth * 4;
    for (let at: usize = 0; at < headWidth * 4; at += 16) {
      const sum = f32x4.convert_i32x4_s(v128.load(sums + row * paddedWidth * 4 + at));
      v128.store(target + at, f32x4.mul(f32x4.mul(sum, share), v128.load(valueScales + at)));
    }
  }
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
  const paddedKeys = roundUp(keys, TILE_COLUMNS);
  const logits = out + row * outStride;
  const query = queries + row * queryStride + index * headWidth * 4;
  const scale = f32x4.splat(roundVector(query, headWidth, scratch, 4) / sqrt(f32(headWidth)));
  product<i16, i16>(scratch, 0, 1, headWidth, keysOf(head, keys, headWidth), paddedKeys, logits);
  for (let at: usize = 0; at < paddedKeys * 4; at += 16) {
    const sum = f32x4.convert_i32x4_s(v128.load(logits + at));
    v128.store(logits + at, f32x4.mul(f32x4.mul(sum, v128.load(head + at)), scale));
  }
}
