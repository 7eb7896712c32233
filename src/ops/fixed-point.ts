// The integer-only sketcher's constants. Between layers a number is an integer count of 2⁻¹⁰; into a product, an INT8.
import { levelsOf } from './blocks.ts';
import { quantize } from './quantize.ts';
import { type Depthwise, type Linear, type Norm, type SparseAttention, transpose } from './weights.ts';

export const ONE = 1024;
const MULTIPLIER_BITS = 14;
const LIMIT = 127;

const fixed = (value: number): number => Math.round(value * ONE);

/** A factor under 32, as a multiplier and a shift for `rescale` in wgsl/integer/lib.wgsl: multiplier / 2^(8 + shift). */
function factorOf(value: number): [multiplier: number, shift: number] {
  const shift = Math.max(1, Math.min(30, MULTIPLIER_BITS - 9 - Math.floor(Math.log2(value))));
  return [Math.min(2 ** MULTIPLIER_BITS, Math.round(value * 2 ** (8 + shift))), shift];
}

/** For each of `count` columns: [multiplier, shift, bias, 0]. */
function termsOf(count: number, factor: (column: number) => number, bias?: Float32Array): Int32Array {
  const terms = new Int32Array(4 * count);
  for (let column = 0; column < count; column++) {
    terms.set([...factorOf(factor(column)), fixed(bias?.[column] ?? 0)], 4 * column);
  }
  return terms;
}

/** A layer whose `inputScales` bring its inputs to INT8's range as they are. */
export function integerLinear(layer: Linear): { rounding: Int32Array; weights: Int8Array; terms: Int32Array } {
  return {
    rounding: termsOf(layer.inputs, (input) => (layer.inputScales?.[input] ?? 1) / ONE),
    weights: levelsOf(layer),
    terms: termsOf(layer.outputs, (output) => layer.scales[output] * ONE, layer.bias),
  };
}

/** A gain and a bias for each column. */
export function integerNorm({ gain, bias }: Norm): Int32Array {
  return Int32Array.from([...gain].flatMap((own, column) => [fixed(own), fixed(bias[column])]));
}

/** `weights` is [channels, taps]. */
export function integerDepthwise(layer: Depthwise): { rounding: Int32Array; weights: Int32Array; terms: Int32Array } {
  const { rows: taps, width: channels } = layer.weight;
  const { values, scales } = quantize(transpose(layer.weight).data, taps);
  const step = (channel: number): number => (layer.peaks?.[channel] ?? LIMIT) / LIMIT;
  return {
    rounding: termsOf(channels, (channel) => 1 / (step(channel) * ONE)),
    weights: Int32Array.from(values),
    terms: termsOf(channels, (channel) => step(channel) * scales[channel] * ONE, layer.bias),
  };
}

/** What ProbSparse attention needs in integers. */
export interface IntegerAttention {
  /** For [query, key, value]. */
  rounding: Int32Array;
  /** [distances, width] */
  positions: Int8Array;
  /** [distances, heads]: the position bias's share of each logit. */
  biases: Int32Array;
  /** From a query's product with a key, and with a position, to a logit. */
  factors: number[];
  /** A value's step, in 2⁻¹². */
  valueStep: number;
}

export function integerAttention({ heads, positions, positionBias, peaks }: SparseAttention): IntegerAttention {
  const { rows, width, data } = positions;
  const headWidth = width / heads;
  const [query, key, value] = [0, 1, 2].map((part) => (peaks?.[part] ?? LIMIT) / LIMIT);
  const table = quantize(data, data.length);
  const toLogit = ONE / Math.sqrt(headWidth);
  const biases = new Int32Array(rows * heads).map((_, cell) => {
    let sum = 0;
    for (let at = cell * headWidth; at < (cell + 1) * headWidth; at++) sum += data[at] * positionBias[at % width];
    return Math.round(sum * toLogit);
  });
  return {
    rounding: termsOf(3 * width, (column) => 1 / ([query, key, value][Math.floor(column / width)] * ONE)),
    positions: table.values,
    biases,
    factors: [key, table.scales[0]].flatMap((step) => factorOf(query * step * toLogit)),
    valueStep: Math.round(value * 4 * ONE),
  };
}
