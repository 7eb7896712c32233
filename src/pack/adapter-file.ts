// What the files that training/adapters.py writes have in common.
import { SottoError } from '../errors.ts';
import type { ConformerBlock, ConvolutionModule, HalfStep } from '../networks/conformer.ts';
import { quantize } from '../ops/quantize.ts';
import { type Linear, type Matrix, type Norm, transpose } from '../ops/weights.ts';
import { isCount, isRecord } from './manifest.ts';
import type { Safetensors } from './safetensors.ts';

const FORMAT_VERSION = '1';
/** No size of a real adapter comes near this. */
const MAX_SIZE = 2 ** 24;

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function joined(parts: Float32Array[]): Float32Array {
  const whole = new Float32Array(parts.length * parts[0].length);
  for (const [index, part] of parts.entries()) whole.set(part, index * part.length);
  return whole;
}

/** What brings each input to INT8's range. The square root shares their spread between activations and weights. */
function staticScales(peaks: Float32Array): Float32Array {
  const greatest = Math.max(...peaks);
  return peaks.map((peak) => 127 / Math.sqrt(greatest * Math.max(peak, greatest / 100)));
}

/** Reads an adapter's parts, if it is in a format that this version knows and gives these sizes. */
export class AdapterFile<Size extends string> {
  readonly shape: Record<Size, number>;
  readonly #file: Safetensors;
  readonly #name: string;

  constructor(file: Safetensors, name: string, sizes: Size[]) {
    this.#file = file;
    this.#name = name;
    const { format_version: version = 'none' } = file.metadata;
    if (version !== FORMAT_VERSION) {
      const formats = `has format ${version}, and this version of Sotto reads ${FORMAT_VERSION}`;
      throw new SottoError('pack-unsupported', `The ${name} ${formats}. Update Sotto, or export the adapter again.`);
    }
    const shape = parsed(file.metadata.shape);
    const missing = sizes.find(
      (size) => !isRecord(shape) || !isCount(shape[size]) || shape[size] === 0 || shape[size] > MAX_SIZE,
    );
    if (missing) throw this.#lacks(`size "${missing}"`);
    this.shape = shape as Record<Size, number>;
  }

  /** A positive number in the metadata. */
  number(key: string): number {
    const value = Number(this.#file.metadata[key]);
    if (!(value > 0 && Number.isFinite(value))) throw this.#lacks(key);
    return value;
  }

  matrix(name: string, rows: number, width: number): Matrix {
    return { rows, width, data: this.#file.floats(name, [rows, width]) };
  }

  /** One layer, or several that share their input, rounded to INT8. */
  linear(outputs: number, inputs: number, ...names: string[]): Linear {
    const weight = joined(names.map((name) => this.#file.floats(`${name}.weight`, [outputs, inputs])));
    const peaks = this.#peaks(names[0], inputs);
    return {
      ...quantize(weight, inputs, peaks && staticScales(peaks)),
      bias: joined(names.map((name) => this.#file.floats(`${name}.bias`, [outputs]))),
    };
  }

  norm(name: string, width: number): Norm {
    return { gain: this.#file.floats(`${name}.weight`, [width]), bias: this.#file.floats(`${name}.bias`, [width]) };
  }

  /** The Conformer block at `path`, whose attention starts with `qkv`. */
  block(this: AdapterFile<'width' | 'heads' | 'hidden' | 'kernel'>, path: string, qkv: () => Linear): ConformerBlock {
    const { width, heads, hidden, kernel } = this.shape;
    if (width % 16 || hidden % 16 || (width / heads) % 8 || kernel % 2 === 0) {
      const limits =
        'a width and a hidden size that are multiples of 16, heads a multiple of 8 wide, and an odd kernel';
      throw new SottoError('pack-unsupported', `The ${this.#name} must have ${limits}. Train one of that shape.`);
    }
    const norm = (index: number): string => `${path}.norms.${index}`;
    return {
      alpha: this.number('alpha'),
      first: this.halfStep(`${path}.first`, norm(0)),
      attention: {
        qkv: qkv(),
        out: this.linear(width, width, `${path}.attention.out`),
        norm: this.norm(norm(1), width),
      },
      convolution: this.convolution(`${path}.convolution`, norm(2)),
      second: this.halfStep(`${path}.second`, norm(3)),
    };
  }

  halfStep(this: AdapterFile<'width' | 'hidden'>, path: string, norm: string): HalfStep {
    const { width, hidden } = this.shape;
    return {
      up: this.linear(hidden, width, `${path}.up`),
      down: this.linear(width, hidden, `${path}.down`),
      norm: this.norm(norm, width),
    };
  }

  convolution(this: AdapterFile<'width' | 'kernel'>, path: string, norm: string): ConvolutionModule {
    const { width, kernel } = this.shape;
    return {
      up: this.linear(2 * width, width, `${path}.up`),
      depthwise: {
        weight: transpose(this.matrix(`${path}.depthwise.weight`, width, kernel)),
        bias: this.#file.floats(`${path}.depthwise.bias`, [width]),
        peaks: this.#peaks(`${path}.depthwise`, width),
      },
      down: this.linear(width, width, `${path}.down`),
      norm: this.norm(norm, width),
    };
  }

  #peaks(name: string, inputs: number): Float32Array | undefined {
    return this.#file.tensors.has(`${name}.peaks`) ? this.#file.floats(`${name}.peaks`, [inputs]) : undefined;
  }

  #lacks(what: string): SottoError {
    const remedy = 'Export it again, then run `sotto pull`.';
    return new SottoError('pack-corrupt', `The ${this.#name} does not give its ${what}. ${remedy}`);
  }
}
