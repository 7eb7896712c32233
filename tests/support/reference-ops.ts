/** The plain references, and the encoder's, which only tests need. */
import { attendRow, gelu, layerNorm, linear } from '../../src/ops/reference/layers.ts';
import { fromRows, matrixOf, rowsOf } from '../../src/ops/reference/matrices.ts';

export { createReferenceBackend } from '../../src/ops/reference/backend.ts';
export { fromRows, matrixOf, rowOf, rowsOf, softmax } from '../../src/ops/reference/matrices.ts';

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
