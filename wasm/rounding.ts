// Rounds floats to the bytes that wasm/product.ts multiplies, so that no sum of 16 bits can overflow.
//
// A vector is cut into blocks, each with a scale of its own. A block has two lanes: the first two of every four inputs,
// and the other two. The product sums each lane in 16 bits. A dot product is at most the product of the two lengths,
// and 192 × 170 < 2¹⁵, so it is enough to keep the lanes of rows and of columns within those lengths.
import {
  columnBlockBytes,
  PANEL_COLUMNS,
  ROW_SLOT,
  startOf,
  storeLevels,
  TILE_ROWS,
  wrapLevels,
  ZERO_LEVEL,
} from './product';
import { larger, largestLane, roundScaled } from './vector';

const ROW_LARGEST: f32 = 127;
const COLUMN_LARGEST: f32 = 63;
const ROW_LENGTH: f32 = 192;
const COLUMN_LENGTH: f32 = 170;
/** Anything much smaller rounds to zero, and so do values whose squares are too small for a float. */
const SMALLEST_STEP: f32 = 1e-15;

/**
 * The least step that keeps `count` floats within ±`largest` levels, and both their lanes within `length`. `squares`
 * holds the sums of their squares by place in a vector, and `peak` is the largest size.
 */
function stepWithin(squares: v128, peak: f32, count: usize, largest: f32, length: f32): f32 {
  const lanes = f32x4.add(squares, f32x4.shuffle(squares, squares, 1, 0, 3, 2));
  // Rounding moves each of a lane's levels by up to a half.
  const room = length - sqrt(f32(count / 2)) / 2;
  return larger(larger(sqrt(inline.always(largestLane(lanes))) / room, peak / largest), SMALLEST_STEP);
}

/** The step for a block of a row, from what `stepWithin` takes. */
export function rowStep(squares: v128, peak: f32, count: usize): f32 {
  return inline.always(stepWithin(squares, peak, count, ROW_LARGEST, ROW_LENGTH));
}

function stepFor(x: usize, count: usize, largest: f32, length: f32): f32 {
  let squares = f32x4.splat(0);
  let moreSquares = squares;
  let peaks = squares;
  for (let at = x; at < x + count * 4; at += 64) {
    const first = f32x4.mul(v128.load(at), v128.load(at));
    const second = f32x4.mul(v128.load(at, 16), v128.load(at, 16));
    const third = f32x4.mul(v128.load(at, 32), v128.load(at, 32));
    const fourth = f32x4.mul(v128.load(at, 48), v128.load(at, 48));
    squares = f32x4.add(squares, f32x4.add(first, second));
    moreSquares = f32x4.add(moreSquares, f32x4.add(third, fourth));
    // Floats that are not negative rank as their bits do.
    peaks = i32x4.max_s(peaks, i32x4.max_s(i32x4.max_s(first, second), i32x4.max_s(third, fourth)));
  }
  const peak = sqrt(inline.always(largestLane(peaks)));
  return inline.always(stepWithin(f32x4.add(squares, moreSquares), peak, count, largest, length));
}

function roundSixteen(x: usize, scale: v128): v128 {
  return i8x16.narrow_i16x8_s(
    i16x8.narrow_i32x4_s(roundScaled(v128.load(x), scale), roundScaled(v128.load(x, 16), scale)),
    i16x8.narrow_i32x4_s(roundScaled(v128.load(x, 32), scale), roundScaled(v128.load(x, 48), scale)),
  );
}

/** The size of `rows` rounded rows, in whole tiles. */
export function rowsBytes(rows: usize, depth: usize, block: usize): usize {
  return ((rows + TILE_ROWS - 1) / TILE_ROWS) * ((depth + block - 1) / block) * TILE_ROWS * ROW_SLOT;
}

/** Where the first block of row `row` goes among `rows`. */
export function firstSlot(rows: usize, row: usize, depth: usize, block: usize): usize {
  return rows + rowsBytes(row - (row % TILE_ROWS), depth, block) + (row % TILE_ROWS) * ROW_SLOT;
}

/** Rounds `count` floats to multiples of `step`, in a row's slot. Returns the sum of the values that it then holds. */
export function roundRowBlock(x: usize, count: usize, step: f32, slot: usize): f32 {
  const scale = f32x4.splat(1 / step);
  let sums = i16x8.splat(0);
  for (let at: usize = 0; at < count; at += 16) {
    const levels = inline.always(roundSixteen(x + at * 4, scale));
    inline.always(storeLevels(slot + at, levels));
    sums = i16x8.add(sums, i16x8.extadd_pairwise_i8x16_s(levels));
  }
  inline.always(wrapLevels(slot, count));
  sums = i16x8.add(sums, i32x4.shuffle(sums, sums, 2, 3, 0, 1));
  sums = i16x8.add(sums, i32x4.shuffle(sums, sums, 1, 0, 3, 2));
  const low = i32(i16x8.extract_lane_s(sums, 0));
  const high = i32(i16x8.extract_lane_s(sums, 1));
  store<f32>(slot, step);
  store<i32>(slot, inline.always(startOf(low, high)), 4);
  return step * f32(low + high);
}

/** Rounds `depth` floats, a multiple of 16, to row `row` of `rows`. */
export function roundRow(x: usize, depth: usize, block: usize, rows: usize, row: usize): void {
  let slot = firstSlot(rows, row, depth, block);
  for (let first: usize = 0; first < depth; first += block, slot += TILE_ROWS * ROW_SLOT) {
    const count = min(block, depth - first);
    const step = inline.always(stepFor(x + first * 4, count, ROW_LARGEST, ROW_LENGTH));
    inline.always(roundRowBlock(x + first * 4, count, step, slot));
  }
}

/** Rounds `count` floats, times `factor`, to lane `lane` of the block of a panel at `out`. */
export function roundColumnBlock(x: usize, count: usize, factor: f32, out: usize, lane: usize): void {
  const step = inline.always(stepFor(x, count, COLUMN_LARGEST, COLUMN_LENGTH));
  const scale = f32x4.splat(1 / step);
  const zero = i8x16.splat(i8(ZERO_LEVEL));
  store<f32>(out + lane * 4, step * factor);
  // The column runs ahead by this many steps, so that many of its first go to the block's end.
  const lead = lane % 4;
  let wrap = count * PANEL_COLUMNS;
  let steps = out + (PANEL_COLUMNS + lane) * 4 - lead * 32;
  for (let at = x; at < x + count * 4; at += 64, steps += 16 * PANEL_COLUMNS) {
    const levels = i8x16.add(inline.always(roundSixteen(at, scale)), zero);
    v128.store32_lane(steps + select<usize>(wrap, 0, lead > 0), levels, 0);
    v128.store32_lane(steps + select<usize>(wrap, 0, lead > 1), levels, 1, 32);
    v128.store32_lane(steps + select<usize>(wrap, 0, lead > 2), levels, 2, 64);
    v128.store32_lane(steps, levels, 3, 96);
    wrap = 0;
  }
}

/** Rounds `depth` floats, a multiple of 16, times `factor`, to lane `lane` of the panel at `panel`. */
export function roundColumn(x: usize, depth: usize, block: usize, factor: f32, panel: usize, lane: usize): void {
  for (let first: usize = 0; first < depth; first += block, panel += columnBlockBytes(block)) {
    roundColumnBlock(x + first * 4, min(block, depth - first), factor, panel, lane);
  }
}
