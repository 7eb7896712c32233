// The one matrix product, specialised by element types: `A` for the rows on the left, `B` for the packed right side.
//
// A step takes 4 bytes of a row (4 × i8, 2 × i16 or 1 × f32), repeats them in every lane, and multiplies them by the
// matching elements of 4 columns. The right side is packed to suit: panels of 8 columns, each [step][column][element].
// Every tile keeps 8 sums in registers, which hides the multiplier's latency and still fits x86's 16 registers.
import { madd } from './vector';

export const PANEL_COLUMNS: usize = 8;
/** The widest tile. Columns are padded to a multiple of it. */
export const TILE_COLUMNS: usize = 32;

/** `sum` plus one step's products. Only with `A` = i8 does the result depend on the processor: see `Dot`. */
export function accumulate<A>(sum: v128, row: v128, columns: v128): v128 {
  if (isFloat<A>()) return madd(row, columns, sum);
  if (sizeof<A>() === 1) return i32x4.relaxed_dot_i8x16_i7x16_add_s(columns, row, sum);
  return i32x4.add(sum, i32x4.dot_i16x8_s(columns, row));
}

function leftHalf<A, B>(step: usize): v128 {
  return sizeof<B>() < sizeof<A>() ? v128.load8x8_s(step) : v128.load(step);
}

function rightHalf<A, B>(step: usize): v128 {
  return sizeof<B>() < sizeof<A>() ? v128.load8x8_s(step, 8) : v128.load(step, 16);
}

function stepBytes<A, B>(): usize {
  return (32 * sizeof<B>()) / sizeof<A>();
}

function storePanel(out: usize, left: v128, right: v128): void {
  v128.store(out, left);
  v128.store(out, right, 16);
}

/** Four rows by one panel. */
function tallTile<A, B>(a: usize, aStride: usize, b: usize, panelBytes: usize, out: usize, outStride: usize): void {
  let left0 = i32x4.splat(0),
    left1 = left0,
    left2 = left0,
    left3 = left0;
  let right0 = left0,
    right1 = left0,
    right2 = left0,
    right3 = left0;
  const end = b + panelBytes;
  const twoRows = 2 * aStride;
  const threeRows = 3 * aStride;
  do {
    const left = leftHalf<A, B>(b);
    const right = rightHalf<A, B>(b);
    let row = v128.load32_splat(a);
    left0 = accumulate<A>(left0, row, left);
    right0 = accumulate<A>(right0, row, right);
    row = v128.load32_splat(a + aStride);
    left1 = accumulate<A>(left1, row, left);
    right1 = accumulate<A>(right1, row, right);
    row = v128.load32_splat(a + twoRows);
    left2 = accumulate<A>(left2, row, left);
    right2 = accumulate<A>(right2, row, right);
    row = v128.load32_splat(a + threeRows);
    left3 = accumulate<A>(left3, row, left);
    right3 = accumulate<A>(right3, row, right);
    a += 4;
    b += stepBytes<A, B>();
  } while (b !== end);
  storePanel(out, left0, right0);
  storePanel(out + outStride, left1, right1);
  storePanel(out + 2 * outStride, left2, right2);
  storePanel(out + 3 * outStride, left3, right3);
}

/** One row by four panels. */
function wideTile<A, B>(a: usize, b: usize, panelBytes: usize, out: usize): void {
  let left0 = i32x4.splat(0),
    left1 = left0,
    left2 = left0,
    left3 = left0;
  let right0 = left0,
    right1 = left0,
    right2 = left0,
    right3 = left0;
  const end = b + panelBytes;
  const twoPanels = 2 * panelBytes;
  const threePanels = 3 * panelBytes;
  do {
    const row = v128.load32_splat(a);
    left0 = accumulate<A>(left0, row, leftHalf<A, B>(b));
    right0 = accumulate<A>(right0, row, rightHalf<A, B>(b));
    left1 = accumulate<A>(left1, row, leftHalf<A, B>(b + panelBytes));
    right1 = accumulate<A>(right1, row, rightHalf<A, B>(b + panelBytes));
    left2 = accumulate<A>(left2, row, leftHalf<A, B>(b + twoPanels));
    right2 = accumulate<A>(right2, row, rightHalf<A, B>(b + twoPanels));
    left3 = accumulate<A>(left3, row, leftHalf<A, B>(b + threePanels));
    right3 = accumulate<A>(right3, row, rightHalf<A, B>(b + threePanels));
    a += 4;
    b += stepBytes<A, B>();
  } while (b !== end);
  storePanel(out, left0, right0);
  storePanel(out + 32, left1, right1);
  storePanel(out + 64, left2, right2);
  storePanel(out + 96, left3, right3);
}

/** WebAssembly has no prefetch. One load from each cache line has more of them on their way at once than a tile has. */
function fetch(start: usize, bytes: usize): void {
  for (let at = start; at < start + bytes; at += 256) {
    load<u8>(at);
    load<u8>(at, 64);
    load<u8>(at, 128);
    load<u8>(at, 192);
  }
}

/**
 * Writes `rows` × `columns` sums (i32, or f32 for floats) of `depth` terms, added in the same order by every tile.
 * Three rows left over are cheapest as four, so `out` needs room for a multiple of four rows.
 */
export function product<A, B>(
  a: usize,
  aStride: usize,
  rows: usize,
  depth: usize,
  b: usize,
  columns: usize,
  out: usize,
): void {
  const panelBytes = depth * PANEL_COLUMNS * sizeof<B>();
  const outStride = columns * 4;
  const tallRows = (rows + 1) & ~3;
  for (let column: usize = 0; column < columns; column += TILE_COLUMNS) {
    const panels = b + column * depth * sizeof<B>();
    const sums = out + column * 4;
    fetch(panels, 4 * panelBytes);
    for (let row = tallRows; row < rows; row++) {
      wideTile<A, B>(a + row * aStride, panels, panelBytes, sums + row * outStride);
    }
    for (let panel: usize = 0; panel < 4; panel++) {
      for (let row: usize = 0; row < tallRows; row += 4) {
        const target = sums + row * outStride + panel * 32;
        tallTile<A, B>(a + row * aStride, aStride, panels + panel * panelBytes, panelBytes, target, outStride);
      }
    }
  }
}
