import { CholeskyDecomposition, Matrix as DoubleMatrix } from 'ml-matrix';
import type { Matrix } from '../../ops/weights.ts';

/** The penalty, as a share of the median of the Gram matrix's diagonal. */
const RIDGE = 0.03;
/** So many rows are multiplied at a time, so that they stay in the processor's cache. */
const BLOCK_ROWS = 256;

/** A linear layer in floats. `weight` is [outputs, inputs]. */
export interface Affine {
  weight: Float32Array;
  bias: Float32Array;
}

function columnMeans({ rows, width, data }: Matrix): Float64Array {
  const means = new Float64Array(width);
  for (let at = 0; at < rows * width; at++) means[at % width] += data[at] / rows;
  return means;
}

/** A block of rows less their columns' means, a column at a time. Zeros pad it to a multiple of four columns. */
function centredColumns({ rows, width, data }: Matrix, means: Float64Array, first: number): Float64Array {
  const columns = new Float64Array(4 * Math.ceil(width / 4) * BLOCK_ROWS);
  for (let row = 0; row < Math.min(BLOCK_ROWS, rows - first); row++) {
    for (let at = 0; at < width; at++) columns[at * BLOCK_ROWS + row] = data[(first + row) * width + at] - means[at];
  }
  return columns;
}

/** Adds the products of column `left` of `a` with the first `count` columns of `b` to `sums`, four at a time. */
function addProducts(sums: Float64Array, a: Float64Array, left: number, b: Float64Array, count: number): void {
  for (let right = 0; right < count; right += 4) {
    let [first, second, third, fourth] = [0, 0, 0, 0];
    for (let row = 0, at = right * BLOCK_ROWS; row < BLOCK_ROWS; row++, at++) {
      const value = a[left * BLOCK_ROWS + row];
      first += value * b[at];
      second += value * b[at + BLOCK_ROWS];
      third += value * b[at + 2 * BLOCK_ROWS];
      fourth += value * b[at + 3 * BLOCK_ROWS];
    }
    sums[right] += first;
    sums[right + 1] += second;
    sums[right + 2] += third;
    sums[right + 3] += fourth;
  }
}

/** xᵀx and xᵀy, after each column has lost its mean. Only the lower half of the first is worked out. */
function centredProducts(x: Matrix, y: Matrix, means: Float64Array[], onProgress?: (share: number) => void) {
  const [gram, cross] = [x, y].map(({ width }) => Array.from({ length: x.width }, () => new Float64Array(width + 3)));
  for (let first = 0; first < x.rows; first += BLOCK_ROWS) {
    onProgress?.(first / x.rows);
    const [inputs, outputs] = [x, y].map((matrix, index) => centredColumns(matrix, means[index], first));
    for (let column = 0; column < x.width; column++) {
      addProducts(gram[column], inputs, column, inputs, column + 1);
      addProducts(cross[column], inputs, column, outputs, y.width);
    }
  }
  const trimmed = (sums: Float64Array[], { width }: Matrix) =>
    new DoubleMatrix(sums.map((row) => row.subarray(0, width)));
  return [trimmed(gram, x), trimmed(cross, y)];
}

/** The layer that best turns each row of `x` into that of `y`, or undefined if `x` is too uniform to have one. */
export function fitRidge(x: Matrix, y: Matrix, onProgress?: (share: number) => void): Affine | undefined {
  const [xMeans, yMeans] = [columnMeans(x), columnMeans(y)];
  const [gram, cross] = centredProducts(x, y, [xMeans, yMeans], onProgress);
  const penalty = RIDGE * gram.diag().sort((a, b) => a - b)[x.width >> 1];
  for (let row = 0; row < x.width; row++) {
    gram.set(row, row, gram.get(row, row) + penalty);
    for (let column = 0; column < row; column++) gram.set(column, row, gram.get(row, column));
  }
  if (!(penalty > 0) || !Number.isFinite(gram.sum())) return undefined;
  const cholesky = new CholeskyDecomposition(gram);
  if (!cholesky.isPositiveDefinite()) return undefined;
  const weight = cholesky.solve(cross).transpose();
  const offsets = weight.mmul(DoubleMatrix.columnVector([...xMeans])).to1DArray();
  return {
    weight: Float32Array.from(weight.to1DArray()),
    bias: Float32Array.from(yMeans, (mean, output) => mean - offsets[output]),
  };
}
