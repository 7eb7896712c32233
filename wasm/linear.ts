// Linear layers: packing the weights, rounding the rows, and the product with all that follows it.
import { normalize } from './norm';
import { PANEL_COLUMNS, panelBytes, product } from './product';
import { roundColumn, roundRow, rowsBytes } from './rounding';
import { gelu, swish, tanh } from './vector';

/** As `ACTIVATIONS` in src/ops/ops.ts. */
enum Activation {
  None,
  Gelu,
  Swish,
  Tanh,
}

/** A task's sums stay in the nearest cache while it takes this many columns at a time. */
const COLUMNS_AT_A_TIME: usize = 64;

/** Packs rows of INT8 `levels` as columns, with zeros after the last. A task is one panel. */
export function packWeights(
  panel: usize,
  scratch: usize,
  levels: usize,
  scales: usize,
  outputs: usize,
  depth: usize,
  block: usize,
  weights: usize,
): void {
  for (let lane: usize = 0; lane < PANEL_COLUMNS; lane++) {
    const column = min(panel * PANEL_COLUMNS + lane, outputs - 1);
    for (let at: usize = 0; at < depth; at += 8) {
      const eight = v128.load8x8_s(levels + column * depth + at);
      v128.store(scratch + at * 4, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(eight)));
      v128.store(scratch + at * 4, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(eight)), 16);
    }
    const scale = panel * PANEL_COLUMNS + lane < outputs ? load<f32>(scales + column * 4) : f32(0);
    roundColumn(scratch, depth, block, scale, weights + panel * panelBytes(depth, block), lane);
  }
}

/** The rows that this thread's scratch space holds rounded: from which job, and the first of them. */
let roundedJob: u32 = 0;
let roundedRow: usize = 0;

/** For when the scratch space may have been put to another use. No job has the number 0. */
export function forgetRoundedRows(): void {
  roundedJob = 0;
}

/** Applies the activation, and adds the residual (unless 0), to `bytes` bytes of sums. */
function finish(sums: usize, bytes: usize, activation: Activation, residual: usize, out: usize): void {
  if (activation === Activation.Gelu) {
    for (let at = sums; at < sums + bytes; at += 16) v128.store(at, inline.always(gelu(v128.load(at))));
  } else if (activation === Activation.Swish) {
    for (let at = sums; at < sums + bytes; at += 16) v128.store(at, inline.always(swish(v128.load(at))));
  } else if (activation === Activation.Tanh) {
    for (let at = sums; at < sums + bytes; at += 16) v128.store(at, inline.always(tanh(v128.load(at))));
  }
  for (let at: usize = 0; at < bytes; at += 32) {
    let low = v128.load(sums + at);
    let high = v128.load(sums + at, 16);
    if (residual) {
      low = f32x4.add(low, v128.load(residual + at));
      high = f32x4.add(high, v128.load(residual + at, 16));
    }
    v128.store(out + at, low);
    v128.store(out + at, high, 16);
  }
}

/**
 * A whole layer: normalises (unless `gain` is 0), applies `inputScales` (unless 0), rounds, multiplies and finishes.
 * A task is a block of the result. Each thread rounds the rows that it needs, so none waits for another; `job` must
 * differ from the last one's, so that it knows when it has them already.
 */
export function linear(
  task: usize,
  scratch: usize,
  job: u32,
  x: usize,
  xStride: usize,
  rows: usize,
  taskRows: usize,
  depth: usize,
  block: usize,
  gain: usize,
  normBias: usize,
  epsilon: f32,
  inputScales: usize,
  weights: usize,
  bias: usize,
  columns: usize,
  taskColumns: usize,
  activation: Activation,
  residual: usize,
  residualStride: usize,
  out: usize,
): void {
  const tasksAcross = (columns + taskColumns - 1) / taskColumns;
  const firstRow = (task / tasksAcross) * taskRows;
  const firstColumn = (task % tasksAcross) * taskColumns;
  const height = min(taskRows, rows - firstRow);
  const floats = scratch + rowsBytes(taskRows, depth, block);

  for (let row: usize = 0; row < height && !(job === roundedJob && firstRow === roundedRow); row++) {
    let source = x + (firstRow + row) * xStride;
    if (gain) {
      normalize(source, depth * 4, gain, normBias, epsilon, floats);
      source = floats;
    }
    if (inputScales) {
      for (let at: usize = 0; at < depth * 4; at += 16) {
        v128.store(floats + at, f32x4.mul(v128.load(source + at), v128.load(inputScales + at)));
      }
      source = floats;
    }
    roundRow(source, depth, block, scratch, row);
  }
  roundedJob = job;
  roundedRow = firstRow;

  const end = min(columns, firstColumn + taskColumns);
  for (let column = firstColumn; column < end; column += COLUMNS_AT_A_TIME) {
    const width = min(COLUMNS_AT_A_TIME, end - column);
    const panels = weights + (column / PANEL_COLUMNS) * panelBytes(depth, block);
    product(scratch, height, depth, block, panels, width, bias + column * 4, floats);
    for (let row = firstRow; row < firstRow + height; row++) {
      const added = residual ? residual + row * residualStride + column * 4 : 0;
      finish(floats + (row - firstRow) * width * 4, width * 4, activation, added, out + (row * columns + column) * 4);
    }
  }
}
