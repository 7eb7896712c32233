// The integer-only sketcher's ops in plain JavaScript. Past the input, every number is an exact integer.
import { integerAttention, integerDepthwise, integerLinear, integerNorm, ONE } from '../fixed-point.ts';
import type { Feeds, LinearOptions, SketcherOps, WeightedResidual } from '../ops.ts';
import type { Depthwise, Linear, Matrix, Norm, SparseAttention } from '../weights.ts';
import { readCtc, sampledKeys } from './layers.ts';
import { inputOf, matrixOf, type Numbers, roundToEven, rowOf, rowsOf } from './matrices.ts';

/** A matrix that holds integers if `isFixed`. */
export type Fixed = Matrix & { isFixed?: boolean };

const LARGEST = 2 ** 18 - 1;
const clamp = (x: number, limit: number): number => Math.max(-limit, Math.min(limit, x));
const down = (x: number, bits: number): number => Math.floor(x / 2 ** bits);
const sum = (length: number, term: (index: number) => number): number =>
  Array.from({ length }, (_, index) => term(index)).reduce((a, b) => a + b, 0);

const rescale = (x: number, multiplier: number, shift: number): number =>
  down(down(x * multiplier, 8) + 2 ** (shift - 1), shift);
const toLevel = (x: number, terms: Int32Array, column: number): number =>
  clamp(rescale(x, terms[4 * column], terms[4 * column + 1]), 127);
const fromSum = (x: number, terms: Int32Array, column: number): number =>
  clamp(rescale(x, terms[4 * column], terms[4 * column + 1]) + terms[4 * column + 2], LARGEST);

export function exponential(x: number): number {
  const halvings = Math.min(Math.floor(-x / 710), 16);
  return down(down((Math.max(x + 710 * halvings, -710) + 1385) ** 2 * 367, 15) + 11272, halvings);
}

export function gated(x: number, gate: number): number {
  const upper = Math.floor(2 ** 27 / (32768 + exponential(-Math.abs(gate))));
  return down(x * (gate < 0 ? 4096 - upper : upper) + 2048, 12);
}

/** `+ 0` turns −0 into 0, which an integer cannot tell apart. */
const integers = (rows: number, width: number, cell: (row: number, column: number) => number): Fixed => ({
  ...matrixOf(rows, width, (...at) => cell(...at) + 0),
  isFixed: true,
});

function linear(x: Fixed, layer: Linear, { activation }: LinearOptions<Fixed> = {}): Fixed {
  const { rounding, weights, terms } = integerLinear(layer);
  const round = (value: number, at: number): number =>
    x.isFixed
      ? toLevel(value, rounding, at)
      : roundToEven(clamp(Math.fround(value * (layer.inputScales?.[at] ?? 1)), 127));
  const levels = rowsOf(x).map((row) => row.map(round));
  return integers(x.rows, layer.outputs, (row, output) => {
    let total = 0;
    for (let at = 0; at < layer.inputs; at++) total += levels[row][at] * weights[output * layer.inputs + at];
    const value = fromSum(total, terms, output);
    return activation ? gated(value, value) : value;
  });
}

function layerNorm(
  x: Fixed,
  norm: Norm,
  { residual, weight }: WeightedResidual<Fixed> = { residual: x, weight: 0 },
): Fixed {
  const affine = integerNorm(norm);
  const rows = rowsOf(x).map((row, index) => {
    const summed = Array.from(
      row,
      (value, at) => value + down(rowOf(residual, index)[at] * Math.round(weight * ONE), 10),
    );
    const mean = Math.trunc(sum(x.width, (at) => summed[at]) / x.width);
    const peak = Math.max(1, ...summed.map((value) => Math.abs(value - mean)));
    const centred = summed.map((value) => down(value - mean, Math.max(0, peak.toString(2).length - 11)));
    const deviation = Math.max(
      1,
      Math.floor(Math.sqrt(256 * Math.floor(sum(x.width, (at) => centred[at] ** 2) / x.width))),
    );
    return centred.map((value) => Math.trunc((value * 2 ** 14) / deviation));
  });
  return integers(x.rows, x.width, (row, at) =>
    clamp(down(rows[row][at] * affine[2 * at] + 512, 10) + affine[2 * at + 1], LARGEST),
  );
}

function convolveGated(x: Fixed, layer: Depthwise): Fixed {
  const { rounding, weights, terms } = integerDepthwise(layer);
  const { rows: taps, width } = layer.weight;
  const rows = rowsOf(x);
  const level = (row: Float32Array | undefined, channel: number): number =>
    row ? toLevel(gated(row[channel], row[width + channel]), rounding, channel) : 0;
  return integers(x.rows, width, (row, channel) => {
    const total = sum(taps, (tap) => level(rows[row + tap - (taps - 1) / 2], channel) * weights[channel * taps + tap]);
    const value = fromSum(total, terms, channel);
    return gated(value, value);
  });
}

function attendSparse(qkv: Fixed, attention: SparseAttention): Fixed {
  const { rounding, positions, biases, factors, valueStep } = integerAttention(attention);
  const { heads, seed } = attention;
  const [length, width, reach] = [qkv.rows, qkv.width / 3, (attention.positions.rows - 1) / 2];
  const headWidth = width / heads;
  const levels = rowsOf(qkv).map((row) => row.map((value, at) => toLevel(value, rounding, at)));
  const samples = sampledKeys(length, seed);
  const count = samples.length;
  const result = integers(length, width, (row, column) => rowOf(qkv, row)[2 * width + column]);

  for (let head = 0; head < heads; head++) {
    const start = head * headWidth;
    const product = (i: number, others: Numbers, first: number): number =>
      sum(headWidth, (at) => levels[i][start + at] * others[first + start + at]);
    const sparsity = levels
      .map((_, i) => samples.map((j) => product(i, levels[j], width)))
      .map((own) => Math.max(...own) * length - sum(count, (s) => own[s]));
    for (const i of [...levels.keys()].sort((a, b) => sparsity[b] - sparsity[a] || a - b).slice(0, count)) {
      const logits = levels.map((key, j) => {
        const distance = clamp(i - j, reach) + reach;
        const relative = rescale(product(i, positions, distance * width), factors[2], factors[3]);
        return rescale(product(i, key, width), factors[0], factors[1]) + relative + biases[distance * heads + head];
      });
      const most = Math.max(...logits);
      const weights = logits.map((logit) => down(exponential(logit - most) + 4, 3));
      const total = sum(length, (j) => weights[j]);
      for (let column = start; column < start + headWidth; column++) {
        const quarters = Math.trunc((4 * sum(length, (j) => weights[j] * levels[j][2 * width + column])) / total);
        rowOf(result, i)[column] = down(quarters * valueStep + 8, 4) + 0;
      }
    }
  }
  return result;
}

/** `SketcherOps` for one run. */
export function referenceIntegerOps(feeds: Feeds): SketcherOps<Fixed> {
  return {
    input: (name) => inputOf(feeds, name),
    joinRows: (x, count) => ({ ...x, rows: Math.floor(x.rows / count), width: count * x.width }),
    linear,
    layerNorm,
    convolveGated,
    attendSparse,
    readCtc: (x, parts) => readCtc({ ...x, data: x.data.map((value) => value / ONE) }, parts),
  };
}
