// The networks in the files that training/adapters.py writes.
import { SottoError } from '../errors.ts';
import { type ConformerBlock, type SketcherWeights, STACK } from '../networks/sketcher.ts';
import type { DenoiserWeights } from '../networks/whisper-weights.ts';
import { quantize } from '../ops/quantize.ts';
import { type Linear, type LowRank, type Matrix, type Norm, transpose } from '../ops/weights.ts';
import { isCount, isRecord } from './manifest.ts';
import type { Safetensors } from './safetensors.ts';

const FORMAT_VERSION = '1';
/** Sure, unsure and masked. */
const KINDS = 3;

const damaged = (adapter: string, fault: string): SottoError =>
  new SottoError('pack-corrupt', `The ${adapter} ${fault}. Export it again, then run \`sotto pull\`.`);

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** The sizes in a file's metadata, if it is in a format that this version reads. */
function shapeOf<Size extends string>({ metadata }: Safetensors, adapter: string, sizes: Size[]): Record<Size, number> {
  if (metadata.format_version !== FORMAT_VERSION) {
    const formats = `has format ${metadata.format_version ?? 'none'}, and this version of Sotto reads ${FORMAT_VERSION}`;
    throw new SottoError('pack-unsupported', `The ${adapter} ${formats}. Update Sotto, or export the adapter again.`);
  }
  const shape = parsed(metadata.shape);
  const missing = sizes.find((size) => !isRecord(shape) || !isCount(shape[size]) || shape[size] === 0);
  if (missing) throw damaged(adapter, `does not give its size "${missing}"`);
  return shape as Record<Size, number>;
}

function matrixOf(file: Safetensors, name: string, rows: number, width: number): Matrix {
  return { rows, width, data: file.floats(name, [rows, width]) };
}

function joined(parts: Float32Array[]): Float32Array {
  const whole = new Float32Array(parts.length * parts[0].length);
  for (const [index, part] of parts.entries()) whole.set(part, index * part.length);
  return whole;
}

/** Reads the sketcher's network, and rounds its linear layers to INT8. */
export function readSketcher(file: Safetensors): SketcherWeights {
  const shape = shapeOf(file, 'sketcher', [
    'features',
    'symbols',
    'blocks',
    'width',
    'heads',
    'hidden',
    'kernel',
    'reach',
  ]);
  const { width, heads, hidden, kernel } = shape;
  const alpha = Number(file.metadata.alpha);
  if (!(alpha > 0 && Number.isFinite(alpha))) throw damaged('sketcher', 'does not give its alpha');
  if (width % 16 || hidden % 16 || (width / heads) % 8 || kernel % 2 === 0) {
    const limits = 'a width and a hidden size that are multiples of 16, heads a multiple of 8 wide, and an odd kernel';
    throw new SottoError('pack-unsupported', `Sotto runs a sketcher with ${limits}. Train one of that shape.`);
  }

  /** One layer, or several that share their input. */
  const linear = (outputs: number, inputs: number, ...names: string[]): Linear => ({
    ...quantize(joined(names.map((name) => file.floats(`${name}.weight`, [outputs, inputs]))), inputs),
    bias: joined(names.map((name) => file.floats(`${name}.bias`, [outputs]))),
  });
  const vector = (name: string): Float32Array => file.floats(name, [width]);
  const norm = (name: string): Norm => ({ gain: vector(`${name}.weight`), bias: vector(`${name}.bias`) });

  function block(index: number): ConformerBlock {
    const at = (name: string): string => `blocks.${index}.${name}`;
    const halfStep = (name: string, normName: string): ConformerBlock['first'] => ({
      up: linear(hidden, width, at(`${name}.up`)),
      down: linear(width, hidden, at(`${name}.down`)),
      norm: norm(at(normName)),
    });
    return {
      first: halfStep('first', 'norms.0'),
      attention: {
        qkv: linear(width, width, at('attention.query'), at('attention.key'), at('attention.value')),
        sparse: {
          heads,
          seed: index,
          positions: matrixOf(file, at('attention.positions'), 2 * shape.reach + 1, width),
          positionBias: vector(at('attention.position_bias')),
        },
        out: linear(width, width, at('attention.out')),
        norm: norm(at('norms.1')),
      },
      convolution: {
        up: linear(2 * width, width, at('convolution.up')),
        depthwise: {
          weight: transpose(matrixOf(file, at('convolution.depthwise.weight'), width, kernel)),
          bias: vector(at('convolution.depthwise.bias')),
        },
        down: linear(width, width, at('convolution.down')),
        norm: norm(at('norms.2')),
      },
      second: halfStep('second', 'norms.3'),
    };
  }

  return {
    alpha,
    input: linear(width, STACK * shape.features, 'input'),
    norm: norm('norm'),
    blocks: Array.from({ length: shape.blocks }, (_, index) => block(index)),
    output: linear(STACK * shape.symbols, width, 'output'),
  };
}

/** Reads the denoiser. */
export function readDenoiser(file: Safetensors): DenoiserWeights {
  const { width, layers, rank } = shapeOf(file, 'denoiser', ['width', 'layers', 'rank']);
  const lowRank = (name: string, outputs: number): LowRank => ({
    down: matrixOf(file, `${name}.down`, rank, width),
    up: transpose(matrixOf(file, `${name}.up`, outputs, rank)),
  });
  return {
    kinds: matrixOf(file, 'kinds', KINDS, width),
    layers: Array.from({ length: layers }, (_, layer) => ({
      qkv: lowRank(`blocks.${layer}.qkv`, 3 * width),
      query: lowRank(`blocks.${layer}.query`, width),
    })),
  };
}
