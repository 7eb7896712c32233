/** The plain references, and the encoder's, which only tests need. */
import { BAND_KEYS, BAND_QUERIES, MAX_MERGED_FRAMES } from '../../src/ops/ops.ts';
import { attendRow, gelu, headLogits, layerNorm, linear } from '../../src/ops/reference/layers.ts';
import { fromRows, matrixOf, rowsOf, softmax, sum } from '../../src/ops/reference/matrices.ts';

export { createReferenceBackend } from '../../src/ops/reference/backend.ts';
export { fromRows, matrixOf, rowOf, rowsOf, softmax } from '../../src/ops/reference/matrices.ts';

const meanOf = (rows, weights) => rows[0].map((_, at) => sum(rows.map((row, index) => weights[index] * row[at])));
const logSumExp = (logits) => Math.max(...logits) - Math.log(Math.max(...softmax(logits)));

/** One head's attention within a `Band`. Each key is `{ keyValue, bias }`. */
function attendInBand(queries, keys, { side, pool }) {
  const meanQuery = meanOf(
    queries,
    queries.map(() => 1 / queries.length),
  );
  const logitOf = (keyValue) => headLogits(meanQuery, [keyValue], 0, meanQuery.length)[0];
  const pools = Array.from({ length: Math.ceil(keys.length / pool) }, (_, index) => {
    const members = keys.slice(index * pool, (index + 1) * pool);
    const logits = members.map(({ keyValue, bias }) => logitOf(keyValue) + bias);
    const keyValue = meanOf(
      members.map((key) => key.keyValue),
      softmax(logits),
    );
    return { keyValue, bias: logSumExp(logits) - logitOf(keyValue) };
  });
  return queries.map((query, row) => {
    const group = row - (row % BAND_QUERIES);
    const isNear = (key) => {
      const block = key - (key % BAND_KEYS);
      return block + BAND_KEYS > group - side && block < group + BAND_QUERIES + side;
    };
    return attendTo(query, [...keys.filter((_, key) => isNear(key)), ...pools.filter((_, at) => !isNear(at * pool))]);
  });
}

const attendTo = (query, keys) =>
  attendRow(
    query,
    keys.map(({ keyValue }) => keyValue),
    1,
    keys.map(({ bias }) => bias),
  );

function correlation(a, b) {
  const [x, y] = [a, b].map((row) => [...row].map((value) => value - sum(row) / row.length));
  return sum(x.map((value, at) => value * y[at])) / Math.hypot(...x) / Math.hypot(...y);
}

function mergeAlike(x, keyBias, limit, most = MAX_MERGED_FRAMES) {
  const rows = rowsOf(x);
  const sizes = rows.map((_, row) => Math.round(Math.exp(keyBias.data[row])));
  const framesOf = (run) => sum(run.map((row) => sizes[row]));
  const joins = rows.slice(1).map((next, row) => {
    const [m, n] = [sizes[row], sizes[row + 1]];
    return { row, cost: ((1 - correlation(rows[row], next)) * 2 * m * n) / (m + n) };
  });
  const runs = rows.map((_, row) => [row]);
  for (const { row } of joins.filter(({ cost }) => cost < limit).sort((a, b) => a.cost - b.cost)) {
    const at = runs.findIndex((run) => run.includes(row));
    const joined = [...runs[at], ...runs[at + 1]];
    if (framesOf(joined) <= most) runs.splice(at, 2, joined);
  }
  const means = runs.map((run) =>
    meanOf(
      run.map((row) => rows[row]),
      run.map((row) => sizes[row] / framesOf(run)),
    ),
  );
  const biases = [...runs.map((run) => Math.log(framesOf(run))), ...keyBias.data.subarray(x.rows)];
  return { x: fromRows(means), keyBias: fromRows(biases.map((bias) => [bias])) };
}

/** `EncoderOps` for one run. */
export function referenceEncoderOps({ inputs, shortcuts }) {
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
    attend(qkv, heads, tail, bands) {
      const width = qkv.width / 3;
      const keysValues = [...rowsOf(qkv).map((row) => row.subarray(width)), ...(tail ? tailRows(qkv, tail) : [])];
      const ofHeads = Array.from({ length: heads }, (_, head) => {
        const part = (row, start) => [
          ...row.subarray(start + (head * width) / heads, start + ((head + 1) * width) / heads),
        ];
        const queries = rowsOf(qkv).map((row) => part(row, 0));
        const keys = keysValues.map((row, key) => ({
          keyValue: [...part(row, 0), ...part(row, width)],
          bias: tail?.keyBias.data[key] ?? 0,
        }));
        return shortcuts && bands?.[head]
          ? attendInBand(queries, keys, bands[head])
          : queries.map((query) => attendTo(query, keys));
      });
      return fromRows(rowsOf(qkv).map((_, row) => ofHeads.flatMap((results) => [...results[row]])));
    },
    mergeAlike: (x, keyBias, limit) => (shortcuts ? mergeAlike(x, keyBias, limit) : { x, keyBias }),
    pairAlike(x, limit) {
      const pairs = mergeAlike(
        x,
        matrixOf(x.rows, 1, () => 0),
        shortcuts ? limit : -1,
        2,
      );
      return { x: pairs.x, pairOf: [...pairs.keyBias.data].flatMap((bias, pair) => (bias ? [pair, pair] : [pair])) };
    },
    addPaired: (x, changes, pairOf) =>
      matrixOf(x.rows, x.width, (row, at) => x.data[row * x.width + at] + changes.data[pairOf[row] * x.width + at]),
    appendTail: (x, tail) => fromRows([...rowsOf(x), ...tailRows(x, tail)]),
  };
}
