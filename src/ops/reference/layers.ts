// Each op's maths in plain JavaScript, written to be read and not to be fast.
import { levelsOf } from '../blocks.ts';
import { BANNED, type LinearOptions, type PassRow, SURE_BLANK, type WeightedResidual } from '../ops.ts';
import { type Depthwise, type Linear, type Matrix, NORM_EPSILON, type Norm, type SparseAttention } from '../weights.ts';
import {
  dot,
  fromRows,
  largest,
  matrixOf,
  type Numbers,
  reshape,
  roundToEven,
  rowOf,
  rowsOf,
  softmax,
  sum,
} from './matrices.ts';

/** By its series of positive terms, so it shares no approximation with a kernel. */
function erf(x: number): number {
  if (Math.abs(x) > 5) return Math.sign(x);
  let total = 0;
  for (let n = 0, term = x; Math.abs(term) > 1e-12; n++, term *= (2 * x * x) / (2 * n + 1)) total += term;
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total;
}

export const gelu = (x: number): number => 0.5 * x * (1 + erf(x / Math.SQRT2));
const sigmoid = (x: number): number => 1 / (1 + Math.exp(-x));
const swish = (x: number): number => x * sigmoid(x);

function normalize(row: Float32Array, { gain, bias }: Norm): Float32Array {
  const mean = sum(row) / row.length;
  const deviation = Math.sqrt(sum(row.map((value) => (value - mean) ** 2)) / row.length + NORM_EPSILON);
  return row.map((value, index) => ((value - mean) / deviation) * gain[index] + bias[index]);
}

/** How a linear layer rounds a row of its input. */
export type Rounding = (row: Float32Array) => { scale: number; values: Numbers };

export function quantize(row: Float32Array): ReturnType<Rounding> {
  const scale = largest(row.map(Math.abs)) / 127;
  return { scale, values: Int8Array.from(row, (value) => (scale > 0 ? roundToEven(value / scale) : 0)) };
}

export function linear(
  x: Matrix,
  layer: Linear,
  { norm, activation, residual }: LinearOptions<Matrix> = {},
  round: Rounding = quantize,
): Matrix {
  const values = levelsOf(layer);
  const rows = rowsOf(x)
    .map((row) => (norm ? normalize(row, norm) : row))
    .map((row) => round(row.map((value, index) => value * (layer.inputScales?.[index] ?? 1))));
  return matrixOf(x.rows, layer.outputs, (row, output) => {
    const product = dot(rows[row].values, 0, values, output * layer.inputs, layer.inputs);
    const value = product * rows[row].scale * layer.scales[output] + (layer.bias?.[output] ?? 0);
    return (
      (activation ? { gelu, swish, tanh: Math.tanh }[activation](value) : value) +
      (residual ? rowOf(residual, row)[output] : 0)
    );
  });
}

export function layerNorm(x: Matrix, norm: Norm, added?: WeightedResidual<Matrix>): Matrix {
  const data = x.data.map((value, cell) => value + (added ? added.weight * added.residual.data[cell] : 0));
  return fromRows(rowsOf({ ...x, data }).map((row) => normalize(row, norm)));
}

export function sampledKeys(length: number, seed: number): number[] {
  const count = Math.min(length, 5 * Math.max(1, Math.ceil(Math.log(length))));
  return Array.from({ length: count }, (_, s) =>
    Math.floor((s * length + ((s * 7919 + seed * 104729) % length)) / count),
  );
}

export function attendSparse(qkv: Matrix, { heads, seed, positions, positionBias }: SparseAttention): Matrix {
  const rows = rowsOf(qkv);
  const [length, width, reach] = [qkv.rows, qkv.width / 3, (positions.rows - 1) / 2];
  const headWidth = width / heads;
  const samples = sampledKeys(length, seed);
  const result = matrixOf(length, width, (row, column) => rows[row][2 * width + column]);

  for (let start = 0; start < width; start += headWidth) {
    const product = (i: number, j: number): number => dot(rows[i], start, rows[j], width + start, headWidth);
    const sparsity = rows.map((_, i) => samples.map((j) => product(i, j))).map((p) => largest(p) - sum(p) / length);
    for (const i of [...rows.keys()].sort((a, b) => sparsity[b] - sparsity[a] || a - b).slice(0, samples.length)) {
      const biased = positionBias.map((bias, column) => bias + rows[i][column]);
      const position = (j: number): Float32Array => rowOf(positions, Math.max(-reach, Math.min(reach, i - j)) + reach);
      const logit = (_: unknown, j: number): number =>
        (product(i, j) + dot(biased, start, position(j), start, headWidth)) / Math.sqrt(headWidth);
      const weights = softmax(rows.map(logit));
      for (let column = start; column < start + headWidth; column++) {
        rowOf(result, i)[column] = sum(weights.map((weight, j) => weight * rows[j][2 * width + column]));
      }
    }
  }
  return result;
}

export function convolveGated(x: Matrix, { weight, bias }: Depthwise): Matrix {
  const rows = rowsOf(x);
  const gated = (row: Float32Array | undefined, channel: number): number =>
    row ? row[channel] * sigmoid(row[weight.width + channel]) : 0;
  const taps = rowsOf(weight);
  return matrixOf(x.rows, weight.width, (row, channel) => {
    const terms = taps.map((tap, index) => tap[channel] * gated(rows[row + index - (taps.length - 1) / 2], channel));
    return swish(bias[channel] + sum(terms));
  });
}

export function readCtc(x: Matrix, parts: number): Matrix {
  const frames = rowsOf(reshape(x, x.rows * parts, x.width / parts)).map((row, frame) => [frame, ...softmax(row)]);
  const kept = frames.filter(([frame, blank]) => !(blank > SURE_BLANK && frames[frame - 1]?.[1] > SURE_BLANK));
  return matrixOf(frames.length, frames[0].length, (row, column) => kept[row]?.[column] ?? (column ? 0 : -1));
}

export function headLogits(query: Numbers, keysValues: Numbers[], head: number, headWidth: number): number[] {
  const start = head * headWidth;
  return keysValues.map((keyValue) => dot(query, start, keyValue, start, headWidth) / Math.sqrt(headWidth));
}

/** One query against rows of [key, value]. */
export function attendRow(query: Numbers, keysValues: Numbers[], heads: number, keyBias?: Numbers): Float64Array {
  const headWidth = query.length / heads;
  const result = new Float64Array(query.length);
  for (let head = 0; head < heads; head++) {
    const logits = headLogits(query, keysValues, head, headWidth).map((logit, key) => logit + (keyBias?.[key] ?? 0));
    const weights = softmax(logits);
    for (const [key, keyValue] of keysValues.entries()) {
      for (let column = head * headWidth; column < (head + 1) * headWidth; column++) {
        result[column] += weights[key] * keyValue[query.length + column];
      }
    }
  }
  return result;
}

export function selectRow(
  logits: Float32Array,
  banned: Uint8Array,
  { filter, probe }: PassRow,
  topK: number,
): number[] {
  const allowed = (token: number): boolean => ((banned[token] >> filter) & 1) === 0;
  const open = logits.filter((_, token) => allowed(token));
  const most = largest(open);
  const logTotal = most + Math.log(sum(open.map((logit) => Math.exp(logit - most))));
  const score = (token: number): number => (allowed(token) ? logits[token] - logTotal : BANNED);
  const best = [...logits.keys()].sort((a, b) => score(b) - score(a) || a - b).slice(0, topK);
  return [...best, ...best.map(score), score(probe)];
}
