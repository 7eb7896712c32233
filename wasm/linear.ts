// INT8 layers: packing the weights, quantizing the rows, and the product with all that follows it.
import { normalize } from './norm';
import { accumulate, PANEL_COLUMNS, product } from './product';
import { gelu, largestLane, madd, roundScaled, sumOfIntegerLanes, swish, tanh } from './vector';

/**
 * How to multiply bytes exactly. The relaxed dot product's second operand, the activations here, is read as signed by
 * some processors, as unsigned by others, and the rest saturate. As `DOTS` in src/ops/simd/dot.ts.
 */
enum Dot {
  Signed,
  /** Activations are raised by 128, and each sum is lowered by 128 times its column's weights. */
  Unsigned,
  /** Both sides are widened to 16 bits, and the relaxed instruction is not used. */
  Widened,
}

/** As `ACTIVATIONS` in src/ops/ops.ts. */
enum Activation {
  None,
  Gelu,
  Swish,
  Tanh,
}

/** The relaxed dot product of the vectors at `weights` and `activations`, to learn what this processor does. */
export function probeDot(weights: usize, activations: usize, out: usize): void {
  v128.store(out, accumulate<i8>(i32x4.splat(0), v128.load(activations), v128.load(weights)));
}

/** Packs rows of `values` as columns, with zeros after the last. A task is one panel. */
export function packWeights(
  panel: usize,
  _scratch: usize,
  dot: Dot,
  values: usize,
  outputs: usize,
  depth: usize,
  weights: usize,
  offsets: usize,
): void {
  for (let lane: usize = 0; lane < PANEL_COLUMNS; lane++) {
    const column = panel * PANEL_COLUMNS + lane;
    let sum = i32x4.splat(0);
    for (let at: usize = 0; at < depth; at += 16) {
      const bytes = column < outputs ? v128.load(values + column * depth + at) : i32x4.splat(0);
      sum = i32x4.add(sum, i32x4.extadd_pairwise_i16x8_s(i16x8.extadd_pairwise_i8x16_s(bytes)));
      const steps = weights + (panel * depth + at) * PANEL_COLUMNS;
      if (dot === Dot.Widened) scatterPairs(steps + lane * 2, bytes);
      else scatterFours(steps + lane * 4, bytes);
    }
    store<i32>(offsets + column * 4, dot === Dot.Unsigned ? 128 * sumOfIntegerLanes(sum) : 0);
  }
}

function scatterFours(out: usize, bytes: v128): void {
  v128.store32_lane(out, bytes, 0);
  v128.store32_lane(out, bytes, 1, 32);
  v128.store32_lane(out, bytes, 2, 64);
  v128.store32_lane(out, bytes, 3, 96);
}

function scatterPairs(out: usize, bytes: v128): void {
  v128.store16_lane(out, bytes, 0);
  v128.store16_lane(out, bytes, 1, 16);
  v128.store16_lane(out, bytes, 2, 32);
  v128.store16_lane(out, bytes, 3, 48);
  v128.store16_lane(out, bytes, 4, 64);
  v128.store16_lane(out, bytes, 5, 80);
  v128.store16_lane(out, bytes, 6, 96);
  v128.store16_lane(out, bytes, 7, 112);
}

function roundEight(floats: usize, scale: v128): v128 {
  return i16x8.narrow_i32x4_s(roundScaled(v128.load(floats), scale), roundScaled(v128.load(floats, 16), scale));
}

/** Rounds one row to −127…127 in the form that `dot` takes, and returns its scale. */
function quantize(dot: Dot, x: usize, depth: usize, out: usize): f32 {
  let sizes = f32x4.splat(0);
  for (let at = x; at < x + depth * 4; at += 32) {
    sizes = f32x4.pmax(sizes, f32x4.pmax(f32x4.abs(v128.load(at)), f32x4.abs(v128.load(at, 16))));
  }
  const largest = max<f32>(largestLane(sizes), 1e-35);
  const scale = f32x4.splat(127 / largest);
  const raise = i8x16.splat(dot === Dot.Unsigned ? -128 : 0);
  for (let at: usize = 0; at < depth; at += 16) {
    const low = roundEight(x + at * 4, scale);
    const high = roundEight(x + at * 4 + 32, scale);
    if (dot === Dot.Widened) {
      v128.store(out + at * 2, low);
      v128.store(out + at * 2, high, 16);
    } else {
      v128.store(out + at, v128.xor(i8x16.narrow_i16x8_s(low, high), raise));
    }
  }
  return largest / 127;
}

/** Normalises (unless `gain` is 0), applies `inputScales` (unless 0) and quantizes. A task is `taskRows` rows. */
export function quantizeRows(
  task: usize,
  scratch: usize,
  dot: Dot,
  x: usize,
  xStride: usize,
  rows: usize,
  taskRows: usize,
  depth: usize,
  gain: usize,
  bias: usize,
  epsilon: f32,
  inputScales: usize,
  out: usize,
  outStride: usize,
  rowScales: usize,
): void {
  for (let row = task * taskRows; row < min(rows, (task + 1) * taskRows); row++) {
    let source = x + row * xStride;
    if (gain) {
      normalize(source, depth * 4, gain, bias, epsilon, scratch);
      source = scratch;
    }
    if (inputScales) {
      for (let at: usize = 0; at < depth * 4; at += 16) {
        v128.store(scratch + at, f32x4.mul(v128.load(source + at), v128.load(inputScales + at)));
      }
      source = scratch;
    }
    store<f32>(rowScales + row * 4, quantize(dot, source, depth, out + row * outStride));
  }
}

/**
 * Multiplies quantized rows by packed weights, then scales and adds bias, activation and residual (unless 0) while the
 * sums are in cache. `terms` holds `columns` offsets, then as many scales and biases. A task is a block of the result.
 */
export function linear(
  task: usize,
  scratch: usize,
  dot: Dot,
  x: usize,
  xStride: usize,
  rowScales: usize,
  rows: usize,
  taskRows: usize,
  depth: usize,
  weights: usize,
  terms: usize,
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
  const width = min(taskColumns, columns - firstColumn);

  const a = x + firstRow * xStride;
  const b = weights + firstColumn * depth;
  if (dot === Dot.Widened) product<i16, i8>(a, xStride, height, depth, b, width, scratch);
  else product<i8, i8>(a, xStride, height, depth, b, width, scratch);

  const offsets = terms + firstColumn * 4;
  const scales = offsets + columns * 4;
  const biases = scales + columns * 4;
  for (let row = firstRow; row < firstRow + height; row++) {
    const rowScale = v128.load32_splat(rowScales + row * 4);
    const sums = scratch + (row - firstRow) * width * 4;
    const added = residual + row * residualStride + firstColumn * 4;
    const target = out + (row * columns + firstColumn) * 4;
    for (let at: usize = 0; at < width * 4; at += 16) {
      const sum = f32x4.convert_i32x4_s(i32x4.sub(v128.load(sums + at), v128.load(offsets + at)));
      let value = madd(f32x4.mul(sum, rowScale), v128.load(scales + at), v128.load(biases + at));
      if (activation === Activation.Gelu) value = inline.always(gelu(value));
      else if (activation === Activation.Swish) value = inline.always(swish(value));
      else if (activation === Activation.Tanh) value = inline.always(tanh(value));
      if (residual) value = f32x4.add(value, v128.load(added + at));
      v128.store(target + at, value);
    }
  }
}
