// The product's tile for processors with a dot product and 32 vector registers, as most ARM processors have.
import { addBlock, BLOCK_HEADER, columnBlockBytes, hasAnyScale, panelBytes, ROW_SLOT, TILE_ROWS } from './product';

export const WIDE_COLUMNS: usize = 16;

function addTwoSteps(sums: v128, row: v128, nextRow: v128, columns: v128, nextColumns: v128): v128 {
  if (!ASC_FEATURE_RELAXED_SIMD) return unreachable();
  const once = i32x4.relaxed_dot_i8x16_i7x16_add_s(row, columns, sums);
  return i32x4.relaxed_dot_i8x16_i7x16_add_s(nextRow, nextColumns, once);
}

/**
 * Four rows by two panels. Its 16 sums fill four pipes with a latency of three, as Apple's cores have. A sum's letter
 * stands for its four columns, and its digit for its row.
 */
export function wideTile(
  rows: usize,
  panel: usize,
  depth: usize,
  block: usize,
  bias: usize,
  out: usize,
  outStride: usize,
): void {
  const stride = panelBytes(depth, block);
  let from = bias;
  let fromStride: usize = 0;
  for (let first: usize = 0; first < depth; first += block, rows += TILE_ROWS * ROW_SLOT) {
    let a0 = v128.load32_splat(rows, 4);
    let b0 = a0;
    let c0 = a0;
    let d0 = a0;
    let a1 = v128.load32_splat(rows, ROW_SLOT + 4);
    let b1 = a1;
    let c1 = a1;
    let d1 = a1;
    let a2 = v128.load32_splat(rows, 2 * ROW_SLOT + 4);
    let b2 = a2;
    let c2 = a2;
    let d2 = a2;
    let a3 = v128.load32_splat(rows, 3 * ROW_SLOT + 4);
    let b3 = a3;
    let c3 = a3;
    let d3 = a3;
    const end = inline.always(hasAnyScale(rows)) ? rows + min(block, depth - first) : rows;
    for (let step = rows, at = panel + 32; step !== end; step += 8, at += 64) {
      const a = v128.load(at);
      const nextA = v128.load(at, 32);
      const b = v128.load(at, 16);
      const nextB = v128.load(at, 48);
      const c = v128.load(at + stride);
      const nextC = v128.load(at + stride, 32);
      const d = v128.load(at + stride, 16);
      const nextD = v128.load(at + stride, 48);
      let row = v128.load(step, BLOCK_HEADER);
      let nextRow = v128.load(step, BLOCK_HEADER + 4);
      a0 = addTwoSteps(a0, row, nextRow, a, nextA);
      b0 = addTwoSteps(b0, row, nextRow, b, nextB);
      c0 = addTwoSteps(c0, row, nextRow, c, nextC);
      d0 = addTwoSteps(d0, row, nextRow, d, nextD);
      row = v128.load(step, ROW_SLOT + BLOCK_HEADER);
      nextRow = v128.load(step, ROW_SLOT + BLOCK_HEADER + 4);
      a1 = addTwoSteps(a1, row, nextRow, a, nextA);
      b1 = addTwoSteps(b1, row, nextRow, b, nextB);
      c1 = addTwoSteps(c1, row, nextRow, c, nextC);
      d1 = addTwoSteps(d1, row, nextRow, d, nextD);
      row = v128.load(step, 2 * ROW_SLOT + BLOCK_HEADER);
      nextRow = v128.load(step, 2 * ROW_SLOT + BLOCK_HEADER + 4);
      a2 = addTwoSteps(a2, row, nextRow, a, nextA);
      b2 = addTwoSteps(b2, row, nextRow, b, nextB);
      c2 = addTwoSteps(c2, row, nextRow, c, nextC);
      d2 = addTwoSteps(d2, row, nextRow, d, nextD);
      row = v128.load(step, 3 * ROW_SLOT + BLOCK_HEADER);
      nextRow = v128.load(step, 3 * ROW_SLOT + BLOCK_HEADER + 4);
      a3 = addTwoSteps(a3, row, nextRow, a, nextA);
      b3 = addTwoSteps(b3, row, nextRow, b, nextB);
      c3 = addTwoSteps(c3, row, nextRow, c, nextC);
      d3 = addTwoSteps(d3, row, nextRow, d, nextD);
    }
    inline.always(addBlock<i32>(a0, b0, rows, panel, from, out));
    inline.always(addBlock<i32>(c0, d0, rows, panel + stride, from + 32, out + 32));
    inline.always(addBlock<i32>(a1, b1, rows + ROW_SLOT, panel, from + fromStride, out + outStride));
    inline.always(addBlock<i32>(c1, d1, rows + ROW_SLOT, panel + stride, from + fromStride + 32, out + outStride + 32));
    inline.always(addBlock<i32>(a2, b2, rows + 2 * ROW_SLOT, panel, from + 2 * fromStride, out + 2 * outStride));
    inline.always(
      addBlock<i32>(c2, d2, rows + 2 * ROW_SLOT, panel + stride, from + 2 * fromStride + 32, out + 2 * outStride + 32),
    );
    inline.always(addBlock<i32>(a3, b3, rows + 3 * ROW_SLOT, panel, from + 3 * fromStride, out + 3 * outStride));
    inline.always(
      addBlock<i32>(c3, d3, rows + 3 * ROW_SLOT, panel + stride, from + 3 * fromStride + 32, out + 3 * outStride + 32),
    );
    panel += columnBlockBytes(block);
    from = out;
    fromStride = outStride;
  }
}
