/** A row-major float matrix. */
export interface Matrix {
  readonly rows: number;
  readonly width: number;
  readonly data: Float32Array;
}

/**
 * An INT8 layer whose true weight is `values[output, input] × scales[output] × inputScales[input]`.
 * Activations are multiplied by `inputScales` before they are quantized, which tames outlier channels.
 */
export interface Linear {
  readonly outputs: number;
  /** A multiple of 16. */
  readonly inputs: number;
  /** [outputs, inputs], from −127 to 127. */
  readonly values: Int8Array;
  readonly scales: Float32Array;
  readonly inputScales?: Float32Array;
  readonly bias?: Float32Array;
}

/** Layer normalisation over each row. */
export interface Norm {
  readonly gain: Float32Array;
  readonly bias: Float32Array;
}

export const NORM_EPSILON = 1e-5;

/** A convolution over rows, zero-padded by half its odd `kernel`. */
export interface Convolution {
  readonly outputs: number;
  readonly inputs: number;
  readonly kernel: number;
  /** [outputs, inputs, kernel] */
  readonly weight: Float32Array;
  readonly bias: Float32Array;
}

/** The norm that gives `norm(x) × inputScales` in one step. */
export function foldInputScales(norm: Norm, { inputScales }: Linear): Norm {
  if (!inputScales) return norm;
  const fold = (value: number, index: number): number => value * inputScales[index];
  return { gain: norm.gain.map(fold), bias: norm.bias.map(fold) };
}
