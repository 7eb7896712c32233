import type { Linear } from '../../ops/weights.ts';

/** Rounds each row of `weight`, [outputs, inputs], to INT8 with a scale of its own. */
export function quantize(weight: Float32Array, outputs: number, inputs: number, bias?: Float32Array): Linear {
  const values = new Int8Array(weight.length);
  const scales = new Float32Array(outputs);
  for (let row = 0; row < outputs; row++) {
    let largest = 0;
    for (let index = row * inputs; index < (row + 1) * inputs; index++)
      largest = Math.max(largest, Math.abs(weight[index]));
    scales[row] = largest / 127 || 1;
    for (let index = row * inputs; index < (row + 1) * inputs; index++)
      values[index] = Math.round(weight[index] / scales[row]);
  }
  return { outputs, inputs, values, scales, bias };
}
