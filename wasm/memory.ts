// Keys and values as 16-bit integers, which halves both the multiplies and the bytes that attention needs.
//
// Vectors are scaled by their length, not by their largest element: a dot product is at most the product of the two
// lengths, so no 32-bit sum can overflow, and every bit that is safe to use is used.
import { PANEL_COLUMNS, TILE_COLUMNS } from './product';
import { IMPOSSIBLE, LOG2_E, largestLane, madd, roundScaled, roundUp, sumOfLanes } from './vector';

/** The length of a rounded vector. It leaves room under 2¹⁵ for what rounding adds to 4,096 elements. */
export const LENGTH: f32 = 32700;
/** Keeps a vector of zeros from dividing by zero. */
const SHORTEST: f32 = 1e-20;

/** A head's part of a memory is its key scales, biases, value scales, packed keys and packed values, in that order. */
export function biasesOf(head: usize, keys: usize): usize {
  return head + roundUp(keys, TILE_COLUMNS) * 4;
}

export function valueScalesOf(head: usize, keys: usize): usize {
  return head + roundUp(keys, TILE_COLUMNS) * 8;
}

export function keysOf(head: usize, keys: usize, headWidth: usize): usize {
  return valueScalesOf(head, keys) + roundUp(headWidth, TILE_COLUMNS) * 4;
}

export function valuesOf(head: usize, keys: usize, headWidth: usize): usize {
  return keysOf(head, keys, headWidth) + roundUp(keys, TILE_COLUMNS) * headWidth * 2;
}

/** The size of a head's part. */
export function headBytes(keys: usize, headWidth: usize): usize {
  return valuesOf(0, keys, headWidth) + roundUp(keys, TILE_COLUMNS) * roundUp(headWidth, TILE_COLUMNS) * 2;
}

/** Rounds a query or a key, writes its pairs of elements `pairStride` apart, and returns its scale. */
export function roundVector(x: usize, width: usize, out: usize, pairStride: usize): f32 {
  let squares = f32x4.splat(0);
  let sizes = f32x4.splat(SHORTEST);
  for (let at = x; at < x + width * 4; at += 16) {
    const value = v128.load(at);
    squares = madd(value, value, squares);
    sizes = f32x4.pmax(sizes, f32x4.abs(value));
  }
  // Both vectors may be √2 longer than `LENGTH`, provided that their elements still fit.
  const span = max(sqrt(sumOfLanes(squares) / 2), largestLane(sizes));
  const scale = f32x4.splat(LENGTH / span);
  for (let at = x; at < x + width * 4; at += 16, out += 2 * pairStride) {
    const rounded = roundScaled(v128.load(at), scale);
    const pairs = i16x8.narrow_i32x4_s(rounded, rounded);
    v128.store32_lane(out, pairs, 0);
    v128.store32_lane(out + pairStride, pairs, 1);
  }
  return span / LENGTH;
}

/** `rows` lists the address of each key. Padding repeats the last key, under an impossible bias. */
function packKeys(head: usize, rows: usize, keys: usize, headWidth: usize, keyBias: usize): void {
  const packed = keysOf(head, keys, headWidth);
  for (let key: usize = 0; key < roundUp(keys, TILE_COLUMNS); key++) {
    const lane = key % PANEL_COLUMNS;
    const target = packed + (key - lane) * headWidth * 2 + lane * 4;
    store<f32>(head + key * 4, roundVector(load<usize>(rows + key * 4), headWidth, target, 32));
    const bias: f32 = key >= keys ? IMPOSSIBLE : keyBias ? load<f32>(keyBias + key * 4) * LOG2_E : 0;
    store<f32>(biasesOf(head, keys) + key * 4, bias);
  }
}

/** Values lie `skip` bytes after their keys. Each column, across all keys, has a scale of its own. */
function packValues(head: usize, rows: usize, keys: usize, headWidth: usize, skip: usize, scratch: usize): void {
  const paddedKeys = roundUp(keys, TILE_COLUMNS);
  const bytes = headWidth * 4;
  const squares = scratch;
  const sizes = scratch + bytes;
  for (let at: usize = 0; at < 2 * bytes; at += 16) v128.store(scratch + at, f32x4.splat(SHORTEST));
  for (let key: usize = 0; key < keys; key++) {
    const row = load<usize>(rows + key * 4) + skip;
    for (let at: usize = 0; at < bytes; at += 16) {
      const value = v128.load(row + at);
      v128.store(squares + at, madd(value, value, v128.load(squares + at)));
      v128.store(sizes + at, f32x4.pmax(v128.load(sizes + at), f32x4.abs(value)));
    }
  }

  // A column may be twice as long as the weights that multiply it, provided that its elements still fit.
  const factors = scratch;
  for (let at: usize = 0; at < bytes; at += 16) {
    const span = f32x4.pmax(f32x4.mul(f32x4.sqrt(v128.load(squares + at)), f32x4.splat(0.5)), v128.load(sizes + at));
    v128.store(factors + at, f32x4.div(f32x4.splat(LENGTH), span));
    v128.store(valueScalesOf(head, keys) + at, f32x4.div(span, f32x4.splat(LENGTH)));
  }

  const packed = valuesOf(head, keys, headWidth);
  for (let key: usize = 0; key < paddedKeys; key += 2) {
    const even = load<usize>(rows + key * 4) + skip;
    const odd = load<usize>(rows + key * 4, 4) + skip;
    for (let at: usize = 0; at < bytes; at += 16) {
      const low = v128.and(roundScaled(v128.load(even + at), v128.load(factors + at)), i32x4.splat(0xffff));
      const high = i32x4.shl(roundScaled(v128.load(odd + at), v128.load(factors + at)), 16);
      v128.store(packed + ((at / 32) * paddedKeys + key) * 16 + (at % 32), v128.or(low, high));
    }
  }
}

/** Fills `memory` from rows of [key, value]: `ownKeys` of `own`, and the rest of `tail`. A task is one head. */
export function packMemory(
  index: usize,
  scratch: usize,
  own: usize,
  ownStride: usize,
  ownKeys: usize,
  tail: usize,
  keys: usize,
  keyBias: usize,
  heads: usize,
  headWidth: usize,
  memory: usize,
): void {
  const width = heads * headWidth;
  const paddedKeys = roundUp(keys, TILE_COLUMNS);
  for (let padded: usize = 0; padded < paddedKeys; padded++) {
    const key = min(padded, keys - 1);
    const row = key < ownKeys ? own + key * ownStride : tail + (key - ownKeys) * width * 8;
    store<usize>(scratch + padded * 4, row + index * headWidth * 4);
  }
  const head = memory + index * headBytes(keys, headWidth);
  packKeys(head, scratch, keys, headWidth, keyBias);
  packValues(head, scratch, keys, headWidth, width * 4, scratch + paddedKeys * 4);
}
