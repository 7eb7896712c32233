/** The ops in plain JavaScript, run eagerly on matrices: what every back end is checked against. */
import { BANNED } from '../../src/ops/ops.ts';
import { NORM_EPSILON } from '../../src/ops/weights.ts';

/** A matrix whose cells are `cell(row, column)`. */
export function matrixOf(rows, width, cell) {
  const data = new Float32Array(rows * width);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < width; column++) data[row * width + column] = cell(row, column);
  }
  return { rows, width, data };
}

export const rowOf = ({ width, data }, row) => data.subarray(row * width, (row + 1) * width);
export const rowsOf = (matrix) => Array.from({ length: matrix.rows }, (_, row) => rowOf(matrix, row));
export const fromRows = (rows) => matrixOf(rows.length, rows[0].length, (row, column) => rows[row][column]);

const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);

function dot(a, aStart, b, bStart, length) {
  let total = 0;
  for (let index = 0; index < length; index++) total += a[aStart + index] * b[bStart + index];
  return total;
}

/** By its series of positive terms, so it shares no approximation with a kernel. */
function erf(x) {
  if (Math.abs(x) > 5) return Math.sign(x);
  let total = 0;
  for (let n = 0, term = x; Math.abs(term) > 1e-12; n++, term *= (2 * x * x) / (2 * n + 1)) total += term;
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total;
}

const gelu = (x) => 0.5 * x * (1 + erf(x / Math.SQRT2));
const sigmoid = (x) => 1 / (1 + Math.exp(-x));
const swish = (x) => x * sigmoid(x);
const roundToEven = (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));

function normalize(row, { gain, bias }) {
  const mean = sum(row) / row.length;
  const deviation = Math.sqrt(sum(row.map((value) => (value - mean) ** 2)) / row.length + NORM_EPSILON);
  return row.map((value, index) => ((value - mean) / deviation) * gain[index] + bias[index]);
}

function quantize(row) {
  const scale = largest(row.map(Math.abs)) / 127;
  return { scale, values: Int8Array.from(row, (value) => (scale > 0 ? roundToEven(value / scale) : 0)) };
}

function linear(x, layer, { norm, activation, residual } = {}, round = quantize) {
  const rows = rowsOf(x)
    .map((row) => (norm ? normalize(row, norm) : row))
    .map((row) => round(row.map((value, index) => value * (layer.inputScales?.[index] ?? 1))));
  return matrixOf(x.rows, layer.outputs, (row, output) => {
    const product = dot(rows[row].values, 0, layer.values, output * layer.inputs, layer.inputs);
    const value = product * rows[row].scale * layer.scales[output] + (layer.bias?.[output] ?? 0);
    return (activation ? { gelu, swish }[activation](value) : value) + (residual ? rowOf(residual, row)[output] : 0);
  });
}

function layerNorm(x, norm, { residual, weight } = {}) {
  const data = x.data.map((value, cell) => value + (residual ? weight * residual.data[cell] : 0));
  return fromRows(rowsOf({ ...x, data }).map((row) => normalize(row, norm)));
}

function softmax(logits) {
  const most = largest(logits);
  const weights = logits.map((logit) => Math.exp(logit - most));
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

function attendSparse(qkv, { heads, seed, positions, positionBias }) {
  const rows = rowsOf(qkv);
  const [length, width, reach] = [qkv.rows, qkv.width / 3, (positions.rows - 1) / 2];
  const headWidth = width / heads;
  const count = Math.min(length, 5 * Math.max(1, Math.ceil(Math.log(length))));
  const sampleAt = (_, s) => Math.floor((s * length + ((s * 7919 + seed * 104729) % length)) / count);
  const samples = Array.from({ length: count }, sampleAt);
  const result = matrixOf(length, width, (row, column) => rows[row][2 * width + column]);

  for (let start = 0; start < width; start += headWidth) {
    const product = (i, j) => dot(rows[i], start, rows[j], width + start, headWidth);
    const sparsity = rows.map((_, i) => samples.map((j) => product(i, j))).map((p) => largest(p) - sum(p) / length);
    for (const i of [...rows.keys()].sort((a, b) => sparsity[b] - sparsity[a] || a - b).slice(0, count)) {
      const biased = positionBias.map((bias, column) => bias + rows[i][column]);
      const position = (j) => rowOf(positions, Math.max(-reach, Math.min(reach, i - j)) + reach);
      const logit = (_, j) =>
        (product(i, j) + dot(biased, start, position(j), start, headWidth)) / Math.sqrt(headWidth);
      const weights = softmax(rows.map(logit));
      for (let column = start; column < start + headWidth; column++) {
        rowOf(result, i)[column] = sum(weights.map((weight, j) => weight * rows[j][2 * width + column]));
      }
    }
  }
  return result;
}

function convolveGated(x, { weight, bias }) {
  const rows = rowsOf(x);
  const gated = (row, channel) => (row ? row[channel] * sigmoid(row[weight.width + channel]) : 0);
  const taps = rowsOf(weight);
  return matrixOf(x.rows, weight.width, (row, channel) => {
    const terms = taps.map((tap, index) => tap[channel] * gated(rows[row + index - (taps.length - 1) / 2], channel));
    return swish(bias[channel] + sum(terms));
  });
}

const reshape = ({ data }, rows, width) => ({ rows, width, data: data.subarray(0, rows * width) });

function headLogits(query, keysValues, head, headWidth) {
  const start = head * headWidth;
  return keysValues.map((keyValue) => dot(query, start, keyValue, start, headWidth) / Math.sqrt(headWidth));
}

/** One query against rows of [key, value]. */
function attendRow(query, keysValues, heads, keyBias) {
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

function selectRow(logits, banned, { filter, probe }, topK) {
  const allowed = (token) => ((banned[token] >> filter) & 1) === 0;
  const open = logits.filter((_, token) => allowed(token));
  const most = largest(open);
  const logTotal = most + Math.log(sum(open.map((logit) => Math.exp(logit - most))));
  const score = (token) => (allowed(token) ? logits[token] - logTotal : BANNED);
  const best = [...logits.keys()].sort((a, b) => score(b) - score(a) || a - b).slice(0, topK);
  return [...best, ...best.map(score), score(probe)];
}

/** `DecoderOps` for one run. `stores` keeps caches and memories from run to run. */
export function referenceDecoderOps({ inputs, pass }, stores = new Map(), round = quantize) {
  const slotsOf = (cache) => stores.get(cache) ?? stores.set(cache, []).get(cache);
  return {
    input: (name) => reshape(inputs[name], inputs[name].rows, inputs[name].width),
    linear: (x, layer, options) => linear(x, layer, options, round),
    layerNorm,
    joinRows: (x, count) => reshape(x, Math.floor(x.rows / count), count * x.width),
    attendSparse,
    convolveGated,
    softmax: (x, parts) => fromRows(rowsOf(reshape(x, x.rows * parts, x.width / parts)).map(softmax)),
    adaptedLinear(x, layer, norm, { down, up }) {
      const narrow = (row) => rowsOf(down).map((weights) => dot(row, 0, weights, 0, row.length));
      const narrowed = rowsOf(layerNorm(x, norm)).map(narrow);
      const residual = matrixOf(x.rows, layer.outputs, (row, output) =>
        pass.rows[row].kind ? sum(narrowed[row].map((value, index) => value * up.data[index * up.width + output])) : 0,
      );
      return linear(x, layer, { norm, residual }, round);
    },
    embed: (table, positions, kinds) =>
      matrixOf(pass.rows.length, table.inputs, (row, column) => {
        const { token, position, kind } = pass.rows[row];
        const scale = table.scales[token] * (table.inputScales?.[column] ?? 1);
        const added = rowOf(positions, position)[column] + (kinds && kind ? rowOf(kinds, kind - 1)[column] : 0);
        return table.values[token * table.inputs + column] * scale + added;
      }),
    attendCache(qkv, cache, heads) {
      const slots = slotsOf(cache);
      const width = qkv.width / 3;
      for (const [row, { slot }] of pass.rows.entries()) slots[slot] = rowOf(qkv, row).slice(width);
      const visibleTo = (row) => pass.rows[row].visible.map((slot) => slots[slot]);
      return fromRows(rowsOf(qkv).map((values, row) => attendRow(values.subarray(0, width), visibleTo(row), heads)));
    },
    remember(memory, keysValues, keyBias) {
      stores.set(memory, { keysValues: rowsOf(keysValues).map((row) => row.slice()), keyBias: keyBias.data.slice() });
    },
    attendMemory(queries, memory, record) {
      const { keysValues, keyBias } = stores.get(memory);
      if (record)
        for (const [row, { slot }] of pass.rows.entries()) slotsOf(record)[slot] = rowOf(queries, row).slice();
      return fromRows(rowsOf(queries).map((query) => attendRow(query, keysValues, memory.heads, keyBias)));
    },
    memoryLogits(record, memory, head) {
      const { keysValues } = stores.get(memory);
      const headWidth = memory.width / memory.heads;
      return fromRows(pass.rows.map(({ slot }) => headLogits(slotsOf(record)[slot], keysValues, head, headWidth)));
    },
    scoredRows: (x) => fromRows(rowsOf(x).slice(-pass.scored)),
    select(logits, banned) {
      const scored = pass.rows.slice(-pass.scored);
      return fromRows(rowsOf(logits).map((values, row) => selectRow(values, banned, scored[row], pass.topK)));
    },
  };
}

/** `EncoderOps` for one run. */
export function referenceEncoderOps({ inputs }) {
  const tailRows = (x, { table, keyBias }) => rowsOf(table).slice(table.rows - (keyBias.rows - x.rows));
  return {
    input: (name) => inputs[name],
    linear,
    convolveGelu: (x, { outputs, inputs: channels, kernel, weight, bias }, stride) =>
      matrixOf(Math.ceil(x.rows / stride), outputs, (row, output) => {
        let total = bias[output];
        for (let tap = 0; tap < kernel; tap++) {
          const source = row * stride + tap - (kernel - 1) / 2;
          if (source < 0 || source >= x.rows) continue;
          for (let channel = 0; channel < channels; channel++) {
            total += x.data[source * channels + channel] * weight[(output * channels + channel) * kernel + tap];
          }
        }
        return gelu(total);
      }),
    addPositions: (x, positions) => ({ ...x, data: x.data.map((value, index) => value + positions.data[index]) }),
    layerNorm,
    attend(qkv, heads, tail) {
      const width = qkv.width / 3;
      const keysValues = [...rowsOf(qkv).map((row) => row.subarray(width)), ...(tail ? tailRows(qkv, tail) : [])];
      return fromRows(
        rowsOf(qkv).map((row) => attendRow(row.subarray(0, width), keysValues, heads, tail?.keyBias.data)),
      );
    },
    appendTail: (x, tail) => fromRows([...rowsOf(x), ...tailRows(x, tail)]),
  };
}

/** The reference as a `Backend`. With `floatRows`, linear layers do not round their inputs. */
export function createReferenceBackend({ floatRows = false } = {}) {
  const round = floatRows ? (values) => ({ scale: 1, values }) : quantize;
  const stores = new Map();
  return {
    compile: async (network) => ({ run: async (feeds) => network(referenceDecoderOps(feeds, stores, round)) }),
    dispose: async () => stores.clear(),
  };
}
