import { product, TILE_COLUMNS } from './product';
import { gelu } from './vector';

/**
 * A float convolution, then GELU. The rows under the kernel lie end to end in the zero-padded `x`, so it is a product
 * whose rows overlap, `hop` bytes apart. A task is `taskRows` rows.
 */
export function convolveGelu(
  task: usize,
  scratch: usize,
  x: usize,
  hop: usize,
  rows: usize,
  taskRows: usize,
  depth: usize,
  weights: usize,
  bias: usize,
  columns: usize,
  out: usize,
): void {
  const firstRow = task * taskRows;
  const height = min(taskRows, rows - firstRow);
  for (let column: usize = 0; column < columns; column += TILE_COLUMNS) {
    product<f32, f32>(x + firstRow * hop, hop, height, depth, weights + column * depth * 4, TILE_COLUMNS, scratch);
    for (let row: usize = 0; row < height; row++) {
      const target = out + ((firstRow + row) * columns + column) * 4;
      for (let at: usize = 0; at < TILE_COLUMNS * 4; at += 16) {
        const sum = f32x4.add(v128.load(scratch + row * TILE_COLUMNS * 4 + at), v128.load(bias + column * 4 + at));
        v128.store(target + at, inline.always(gelu(sum)));
      }
    }
  }
}
