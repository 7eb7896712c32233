import type { Linear } from './weights.ts';

const LIMIT = 127;

/** Rounds each row of `weight` to INT8 with a scale of its own, after dividing its columns by `inputScales`. */
export function quantize(
  weight: Float32Array,
  inputs: number,
  inputScales?: Float32Array,
): Linear & { values: Int8Array } {
  const outputs = weight.length / inputs;
  const values = new Int8Array(weight.length);
  const scales = new Float32Array(outputs);
  const factors = Float32Array.from({ length: inputs }, (_, input) => 1 / (inputScales?.[input] ?? 1));
  for (let output = 0; output < outputs; output++) {
    const first = output * inputs;
    let peak = 0;
    for (let input = 0; input < inputs; input++)
      peak = Math.max(peak, Math.abs(weight[first + input] * factors[input]));
    scales[output] = peak / LIMIT;
    const steps = scales[output] > 0 ? 1 / scales[output] : 0;
    for (let input = 0; input < inputs; input++) {
      values[first + input] = Math.floor(weight[first + input] * factors[input] * steps + 0.5);
    }
  }
  return { outputs, inputs, values, scales, inputScales };
}

/**
 * Input scales for a layer that follows a norm with these gains. A channel with a large gain would set the step of
 * every row of activations; the square root shares its range between the activations and the weights.
 */
export function smoothingScales(gains: Float32Array): Float32Array {
  const sizes = gains.map(Math.abs);
  const median = sizes.toSorted()[sizes.length >> 1];
  return sizes.map((size) => Math.min(2, Math.max(0.25, Math.sqrt(median / size) || 1)));
}
