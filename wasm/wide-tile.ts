// The product's tile for processors with a dot product and 32 vector registers, as most ARM processors have.
//
// It keeps 16 sums, of two rows by four panels. On ARM, repeating a row's bytes in every lane takes a turn of the same
// pipes as the dot product does, so a flat tile wastes less than a square one: 2 turns in 18, against 4 in 20.
import { addBlock, BLOCK_HEADER, columnBlockBytes, panelBytes, ROW_SLOT, TILE_ROWS } from './product';

export const WIDE_COLUMNS: usize = 32;

/** Adds two steps. The low half of `row` has its bytes for both. */
function addSteps(sums: v128, row: v128, first: v128, second: v128): v128 {
  if (!ASC_FEATURE_RELAXED_SIMD) return unreachable();
  const once = i32x4.relaxed_dot_i8x16_i7x16_add_s(i32x4.shuffle(row, row, 0, 0, 0, 0), first, sums);
  return i32x4.relaxed_dot_i8x16_i7x16_add_s(i32x4.shuffle(row, row, 1, 1, 1, 1), second, once);
}

/** One block of `count` inputs. `stride` is from one panel to the next. */
function wideTile(
  a: usize,
  b: usize,
  stride: usize,
  count: usize,
  from: usize,
  fromStride: usize,
  out: usize,
  outStride: usize,
): void {
  let upper0 = v128.load32_splat(a, 4);
  let upper1 = upper0;
  let upper2 = upper0;
  let upper3 = upper0;
  let upper4 = upper0;
  let upper5 = upper0;
  let upper6 = upper0;
  let upper7 = upper0;
  let lower0 = v128.load32_splat(a, ROW_SLOT + 4);
  let lower1 = lower0;
  let lower2 = lower0;
  let lower3 = lower0;
  let lower4 = lower0;
  let lower5 = lower0;
  let lower6 = lower0;
  let lower7 = lower0;
  const end = load<i32>(a) | load<i32>(a, ROW_SLOT) ? a + count : a;
  for (let step = a, at = b; step !== end; step += 8, at += 64) {
    const upper = v128.load(step, BLOCK_HEADER);
    const lower = v128.load(step, BLOCK_HEADER + ROW_SLOT);
    let panel = at;
    let first = v128.load(panel, 32);
    let second = v128.load(panel, 64);
    upper0 = addSteps(upper0, upper, first, second);
    lower0 = addSteps(lower0, lower, first, second);
    first = v128.load(panel, 48);
    second = v128.load(panel, 80);
    upper1 = addSteps(upper1, upper, first, second);
    lower1 = addSteps(lower1, lower, first, second);
    panel += stride;
    first = v128.load(panel, 32);
    second = v128.load(panel, 64);
    upper2 = addSteps(upper2, upper, first, second);
    lower2 = addSteps(lower2, lower, first, second);
    first = v128.load(panel, 48);
    second = v128.load(panel, 80);
    upper3 = addSteps(upper3, upper, first, second);
    lower3 = addSteps(lower3, lower, first, second);
    panel += stride;
    first = v128.load(panel, 32);
    second = v128.load(panel, 64);
    upper4 = addSteps(upper4, upper, first, second);
    lower4 = addSteps(lower4, lower, first, second);
    first = v128.load(panel, 48);
    second = v128.load(panel, 80);
    upper5 = addSteps(upper5, upper, first, second);
    lower5 = addSteps(lower5, lower, first, second);
    panel += stride;
    first = v128.load(panel, 32);
    second = v128.load(panel, 64);
    upper6 = addSteps(upper6, upper, first, second);
    lower6 = addSteps(lower6, lower, first, second);
    first = v128.load(panel, 48);
    second = v128.load(panel, 80);
    upper7 = addSteps(upper7, upper, first, second);
    lower7 = addSteps(lower7, lower, first, second);
  }
  inline.always(addBlock<i32>(upper0, upper1, a, b, from, out));
  inline.always(addBlock<i32>(upper2, upper3, a, b + stride, from + 32, out + 32));
  inline.always(addBlock<i32>(upper4, upper5, a, b + 2 * stride, from + 64, out + 64));
  inline.always(addBlock<i32>(upper6, upper7, a, b + 3 * stride, from + 96, out + 96));
  a += ROW_SLOT;
  from += fromStride;
  out += outStride;
  inline.always(addBlock<i32>(lower0, lower1, a, b, from, out));
  inline.always(addBlock<i32>(lower2, lower3, a, b + stride, from + 32, out + 32));
  inline.always(addBlock<i32>(lower4, lower5, a, b + 2 * stride, from + 64, out + 64));
  inline.always(addBlock<i32>(lower6, lower7, a, b + 3 * stride, from + 96, out + 96));
}

/** All rows by four panels. A block's columns stay in the nearest cache while every pair of rows meets them. */
export function wideTiles(
  a: usize,
  rows: usize,
  depth: usize,
  block: usize,
  b: usize,
  bias: usize,
  out: usize,
  outStride: usize,
): void {
  const stride = panelBytes(depth, block);
  const blocks = (depth + block - 1) / block;
  for (let first: usize = 0; first < depth; first += block, a += TILE_ROWS * ROW_SLOT, b += columnBlockBytes(block)) {
    for (let row: usize = 0; row < rows; row += 2) {
      const slot = a + ((row - (row % TILE_ROWS)) * blocks + (row % TILE_ROWS)) * ROW_SLOT;
      const sums = out + row * outStride;
      const count = min(block, depth - first);
      wideTile(slot, b, stride, count, first ? sums : bias, first ? outStride : 0, sums, outStride);
    }
  }
}
