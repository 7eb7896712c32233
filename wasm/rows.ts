import { addScaled } from './vector';

/**
 * Copies rows of `bytes` bytes, adding the rows that lie end to end at `added` (unless 0). `picks` (unless 0) lists the
 * row of `x` that each is copied from. A task is `taskRows` rows.
 */
export function copyRows(
  task: usize,
  _scratch: usize,
  x: usize,
  xStride: usize,
  rows: usize,
  taskRows: usize,
  bytes: usize,
  picks: usize,
  added: usize,
  out: usize,
  outStride: usize,
): void {
  for (let row = task * taskRows; row < min(rows, (task + 1) * taskRows); row++) {
    const source = x + (picks ? load<usize>(picks + row * 4) : row) * xStride;
    if (added) addScaled(1, source, added + row * bytes, bytes, out + row * outStride);
    else memory.copy(out + row * outStride, source, bytes);
  }
}
