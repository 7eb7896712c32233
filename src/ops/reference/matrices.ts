import type { Feeds } from '../ops.ts';
import type { Matrix } from '../weights.ts';

export type Numbers = ArrayLike<number> & Iterable<number>;

/** A matrix whose cells are `cell(row, column)`. */
export function matrixOf(rows: number, width: number, cell: (row: number, column: number) => number): Matrix {
  const data = new Float32Array(rows * width);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < width; column++) data[row * width + column] = cell(row, column);
  }
  return { rows, width, data };
}

export const rowOf = ({ width, data }: Matrix, row: number): Float32Array =>
  data.subarray(row * width, (row + 1) * width);
export const rowsOf = (matrix: Matrix): Float32Array[] =>
  Array.from({ length: matrix.rows }, (_, row) => rowOf(matrix, row));
export const fromRows = (rows: Numbers[]): Matrix =>
  matrixOf(rows.length, rows[0].length, (row, column) => rows[row][column]);
export const reshape = ({ data }: Matrix, rows: number, width: number): Matrix => ({
  rows,
  width,
  data: data.subarray(0, rows * width),
});

export function inputOf({ inputs }: Feeds, name: string): Matrix {
  const matrix = inputs?.[name] as Matrix;
  return reshape(matrix, matrix.rows, matrix.width);
}

export function sum(values: Numbers): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function largest(values: Numbers): number {
  let most = -Infinity;
  for (const value of values) most = Math.max(most, value);
  return most;
}

export function dot(a: Numbers, aStart: number, b: Numbers, bStart: number, length: number): number {
  let total = 0;
  for (let index = 0; index < length; index++) total += a[aStart + index] * b[bStart + index];
  return total;
}

export function softmax(logits: Numbers): Float64Array {
  const most = largest(logits);
  const weights = Float64Array.from(logits, (logit) => Math.exp(logit - most));
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

export const roundToEven = (x: number): number => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));
