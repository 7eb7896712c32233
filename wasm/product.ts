// The product of rows of signed bytes with columns of 7-bit levels, both as wasm/rounding.ts makes them.
//
// A step multiplies 16 bytes of a row by 4 bytes of each of 4 columns, and the next step starts 4 bytes further along the
// row. So each column runs 4 bytes ahead of the one before it, and wraps round at the block's end. Giving all columns the
// same 4 bytes would be simpler, but on ARM, repeating those in every lane takes a turn of the multiplier's pipes.
//
// The relaxed dot products are exact on every processor while their second operand is from 0 to 127, so the columns'
// levels are raised by `ZERO_LEVEL`, and each sum starts from minus what that adds.
//
// Plain SIMD cannot multiply bytes, so it multiplies 16-bit lanes that each hold two of a column's bytes, w₀ + 256 w₁.
// A row is stored as a₀ and a₁ − 256 a₀, and a₀ (w₀ + 256 w₁) + (a₁ − 256 a₀) w₁ = a₀ w₀ + a₁ w₁. The sums are then
// those of the relaxed build, from the same columns, for one shift of each.
//
// Rows come in tiles of four: for each block, a slot for each row, of [scale, start, padding, levels].
// A block whose scale is 0 counts for nothing, whatever its levels, and may be skipped.
// Columns come in panels of eight: for each block, their scales and then [step][column][byte], skewed as above.
import { madd } from './vector';
import { WIDE_COLUMNS, wideTile } from './wide-tile';

const RELAXED: bool = ASC_FEATURE_RELAXED_SIMD;
export const TILE_ROWS: usize = 4;
export const PANEL_COLUMNS: usize = 8;
export const ZERO_LEVEL: i32 = 64;
export const BLOCK_HEADER: usize = 16;
const MAX_BLOCK: usize = 256;
/** A block's levels are followed by its first 16 again. */
const LEVELS_BYTES: usize = MAX_BLOCK + 16;
/** Room for the largest block. All slots are as large, so that every load in a tile has a constant offset. */
export const ROW_SLOT: usize = BLOCK_HEADER + (RELAXED ? LEVELS_BYTES : 2 * LEVELS_BYTES);

/** As `TILES` in src/ops/simd/kernels.ts. All give the same bits. */
enum Tile {
  Sums16,
  Sums32,
  Wide,
}

/** Each thread has an instance of the module, and so a copy of this. */
let chosen = Tile.Sums16;

/** Plain SIMD has no use for 32-bit sums, and keeps to the first tile. */
export function useTile(choice: Tile): void {
  if (RELAXED) chosen = choice;
}

/** Given a byte of 128 or more, the relaxed dot product takes it as signed on ARM, and as unsigned on x86. */
export function isArm(byte: i8): bool {
  if (!RELAXED) return false;
  return i16x8.extract_lane_s(i16x8.relaxed_dot_i8x16_i7x16_s(i8x16.splat(1), i8x16.splat(byte)), 0) < 0;
}

/** What a block's sums start from, given the sums of the levels in its two lanes. 16-bit sums wrap until the end. */
export function startOf(low: i32, high: i32): i32 {
  if (chosen !== Tile.Sums16) return -ZERO_LEVEL * (low + high);
  return ((-ZERO_LEVEL * low) & 0xffff) | ((-ZERO_LEVEL * high) << 16);
}

export function columnBlockBytes(count: usize): usize {
  return (4 + count) * PANEL_COLUMNS;
}

export function panelBytes(depth: usize, block: usize): usize {
  return (4 * ((depth + block - 1) / block) + depth) * PANEL_COLUMNS;
}

export function evenBytes(bytes: v128): v128 {
  return i16x8.shr_s(i16x8.shl(bytes, 8), 8);
}

export function oddBytes(bytes: v128): v128 {
  return i16x8.shr_s(bytes, 8);
}

/** Repeats a block's first levels after its last, for the columns that have wrapped round. */
export function wrapLevels(slot: usize, count: usize): void {
  for (let half = slot + BLOCK_HEADER; half < slot + ROW_SLOT; half += LEVELS_BYTES) {
    v128.store(half + count, v128.load(half));
  }
}

/** Stores 16 of a row's levels. `at` is its slot, plus the place of the first in its block. */
export function storeLevels(at: usize, levels: v128): void {
  if (RELAXED) {
    v128.store(at, levels, BLOCK_HEADER);
  } else {
    v128.store(at, evenBytes(levels), BLOCK_HEADER);
    v128.store(at, i16x8.sub(oddBytes(levels), i16x8.shl(levels, 8)), BLOCK_HEADER + LEVELS_BYTES);
  }
}

function secondHalf(step: usize): v128 {
  return RELAXED ? i16x8.splat(0) : v128.load(step, BLOCK_HEADER + LEVELS_BYTES);
}

/** `second` is the plain build's other half of the row. The compiler shifts each vector of columns only once. */
function accumulate<Sum>(sums: v128, row: v128, second: v128, columns: v128): v128 {
  if (!RELAXED) {
    return i16x8.add(i16x8.add(sums, i16x8.mul(row, columns)), i16x8.mul(second, oddBytes(columns)));
  }
  if (sizeof<Sum>() === 4) return i32x4.relaxed_dot_i8x16_i7x16_add_s(row, columns, sums);
  return i16x8.add(sums, i16x8.relaxed_dot_i8x16_i7x16_s(row, columns));
}

/** Adds one row's sums for a block, scaled, to the eight floats at `from`. */
export function addBlock<Sum>(left: v128, right: v128, slot: usize, scales: usize, from: usize, out: usize): void {
  const rowScale = v128.load32_splat(slot);
  const leftSums = f32x4.convert_i32x4_s(sizeof<Sum>() === 4 ? left : i32x4.extadd_pairwise_i16x8_s(left));
  const rightSums = f32x4.convert_i32x4_s(sizeof<Sum>() === 4 ? right : i32x4.extadd_pairwise_i16x8_s(right));
  v128.store(out, madd(f32x4.mul(leftSums, rowScale), v128.load(scales), v128.load(from)));
  v128.store(out, madd(f32x4.mul(rightSums, rowScale), v128.load(scales, 16), v128.load(from, 16)), 16);
}

/** Whether a block counts for any of a tile's rows. */
export function hasAnyScale(a: usize): bool {
  return (load<i32>(a) | load<i32>(a, ROW_SLOT) | load<i32>(a, 2 * ROW_SLOT) | load<i32>(a, 3 * ROW_SLOT)) !== 0;
}

/** Four rows by one panel. Its eight sums hide the multiplier's latency, and still fit x86's 16 registers. */
function tile<Sum>(a: usize, b: usize, depth: usize, block: usize, bias: usize, out: usize, outStride: usize): void {
  let from = bias;
  let fromStride: usize = 0;
  for (let first: usize = 0; first < depth; first += block, a += TILE_ROWS * ROW_SLOT) {
    let left0 = v128.load32_splat(a, 4);
    let left1 = v128.load32_splat(a, ROW_SLOT + 4);
    let left2 = v128.load32_splat(a, 2 * ROW_SLOT + 4);
    let left3 = v128.load32_splat(a, 3 * ROW_SLOT + 4);
    let right0 = left0;
    let right1 = left1;
    let right2 = left2;
    let right3 = left3;
    const scales = b;
    const end = b + columnBlockBytes(min(block, depth - first));
    let step = a;
    b = inline.always(hasAnyScale(a)) ? b + 32 : end;
    while (b !== end) {
      const left = v128.load(b);
      const right = v128.load(b, 16);
      let row = v128.load(step, BLOCK_HEADER);
      let second = secondHalf(step);
      left0 = accumulate<Sum>(left0, row, second, left);
      right0 = accumulate<Sum>(right0, row, second, right);
      row = v128.load(step, BLOCK_HEADER + ROW_SLOT);
      second = secondHalf(step + ROW_SLOT);
      left1 = accumulate<Sum>(left1, row, second, left);
      right1 = accumulate<Sum>(right1, row, second, right);
      row = v128.load(step, BLOCK_HEADER + 2 * ROW_SLOT);
      second = secondHalf(step + 2 * ROW_SLOT);
      left2 = accumulate<Sum>(left2, row, second, left);
      right2 = accumulate<Sum>(right2, row, second, right);
      row = v128.load(step, BLOCK_HEADER + 3 * ROW_SLOT);
      second = secondHalf(step + 3 * ROW_SLOT);
      left3 = accumulate<Sum>(left3, row, second, left);
      right3 = accumulate<Sum>(right3, row, second, right);
      step += 4;
      b += 32;
    }
    inline.always(addBlock<Sum>(left0, right0, a, scales, from, out));
    inline.always(addBlock<Sum>(left1, right1, a + ROW_SLOT, scales, from + fromStride, out + outStride));
    inline.always(addBlock<Sum>(left2, right2, a + 2 * ROW_SLOT, scales, from + 2 * fromStride, out + 2 * outStride));
    inline.always(addBlock<Sum>(left3, right3, a + 3 * ROW_SLOT, scales, from + 3 * fromStride, out + 3 * outStride));
    from = out;
    fromStride = outStride;
  }
}

function addSums<Sum>(a: v128, b: v128): v128 {
  return sizeof<Sum>() === 4 ? i32x4.add(a, b) : i16x8.add(a, b);
}

/** One row by one panel. Four steps at a time have sums of their own, or each would wait for the one before it. */
function thinTile<Sum>(a: usize, b: usize, depth: usize, block: usize, bias: usize, out: usize): void {
  let from = bias;
  for (let first: usize = 0; first < depth; first += block, a += TILE_ROWS * ROW_SLOT) {
    let left0 = v128.load32_splat(a, 4);
    let left1 = i32x4.splat(0);
    let left2 = left1;
    let left3 = left1;
    let right0 = left0;
    let right1 = left1;
    let right2 = left1;
    let right3 = left1;
    const scales = b;
    const end = b + columnBlockBytes(min(block, depth - first));
    let step = a;
    b = load<i32>(a) ? b + 32 : end;
    while (b !== end) {
      let row = v128.load(step, BLOCK_HEADER);
      let second = secondHalf(step);
      left0 = accumulate<Sum>(left0, row, second, v128.load(b));
      right0 = accumulate<Sum>(right0, row, second, v128.load(b, 16));
      row = v128.load(step, BLOCK_HEADER + 4);
      second = secondHalf(step + 4);
      left1 = accumulate<Sum>(left1, row, second, v128.load(b, 32));
      right1 = accumulate<Sum>(right1, row, second, v128.load(b, 48));
      row = v128.load(step, BLOCK_HEADER + 8);
      second = secondHalf(step + 8);
      left2 = accumulate<Sum>(left2, row, second, v128.load(b, 64));
      right2 = accumulate<Sum>(right2, row, second, v128.load(b, 80));
      row = v128.load(step, BLOCK_HEADER + 12);
      second = secondHalf(step + 12);
      left3 = accumulate<Sum>(left3, row, second, v128.load(b, 96));
      right3 = accumulate<Sum>(right3, row, second, v128.load(b, 112));
      step += 16;
      b += 128;
    }
    const left = addSums<Sum>(addSums<Sum>(left0, left1), addSums<Sum>(left2, left3));
    const right = addSums<Sum>(addSums<Sum>(right0, right1), addSums<Sum>(right2, right3));
    inline.always(addBlock<Sum>(left, right, a, scales, from, out));
    from = out;
  }
}

function productOf<Sum>(
  a: usize,
  rows: usize,
  depth: usize,
  block: usize,
  b: usize,
  columns: usize,
  bias: usize,
  out: usize,
): void {
  const outStride = columns * 4;
  const tileBytes = ((depth + block - 1) / block) * TILE_ROWS * ROW_SLOT;
  const stride = panelBytes(depth, block);
  const tiles = (rows + 1) / TILE_ROWS;
  const wideColumns: usize = sizeof<Sum>() === 4 && chosen === Tile.Wide ? columns - (columns % WIDE_COLUMNS) : 0;
  for (let column: usize = 0; column < columns; column += PANEL_COLUMNS, b += stride, bias += 32, out += 32) {
    for (let index: usize = 0; index < tiles; index++) {
      const sums = out + index * TILE_ROWS * outStride;
      if (column >= wideColumns) tile<Sum>(a + index * tileBytes, b, depth, block, bias, sums, outStride);
      else if (column % WIDE_COLUMNS === 0) wideTile(a + index * tileBytes, b, depth, block, bias, sums, outStride);
    }
    for (let row = tiles * TILE_ROWS; row < rows; row++) {
      thinTile<Sum>(a + tiles * tileBytes + (row % TILE_ROWS) * ROW_SLOT, b, depth, block, bias, out + row * outStride);
    }
  }
}

/**
 * Writes `rows` × `columns` floats: each column's `bias` plus its blocks, added in the same order by every tile.
 * Three rows left over are cheapest as four, so `out` needs room for a multiple of four rows.
 */
export function product(
  a: usize,
  rows: usize,
  depth: usize,
  block: usize,
  b: usize,
  columns: usize,
  bias: usize,
  out: usize,
): void {
  if (RELAXED && chosen !== Tile.Sums16) productOf<i32>(a, rows, depth, block, b, columns, bias, out);
  else productOf<i16>(a, rows, depth, block, b, columns, bias, out);
}

/** A task that only takes time, in its thread's scratch space. src/ops/simd/tuning.ts describes the operands. */
export function exercise(_task: usize, scratch: usize, rows: usize, depth: usize, columns: usize, outAt: usize): void {
  product(scratch, rows, depth, MAX_BLOCK, scratch, columns, scratch, scratch + outAt);
}
