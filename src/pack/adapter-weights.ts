// The networks in the files that training/ writes.
import type { ContextWeights, LightEncoder, RetrievalWeights } from '../networks/phrases.ts';
import { type SketcherWeights, STACK } from '../networks/sketcher.ts';
import type { VoiceWeights } from '../networks/voice.ts';
import type { DenoiserWeights } from '../networks/whisper-weights.ts';
import { quantize } from '../ops/quantize.ts';
import { type Linear, type LowRank, transpose } from '../ops/weights.ts';
import { AdapterFile } from './adapter-file.ts';
import type { Safetensors } from './safetensors.ts';

/** The kinds of token on a canvas: sure, unsure and masked. */
const KINDS = 3;
const BLOCK_SIZES = ['width', 'heads', 'hidden', 'kernel'] as const;
/** How many extra inputs, such as confidence and position, go with a span, a frame or a word piece. */
export const HINTS = 16;
/** Word-piece attention's output is multiplied by 1 in training, and by this in use. */
const LAMBDA = 0.6;

/** Whether a sketcher has the static ranges that integer arithmetic needs. */
export const hasRanges = ({ tensors }: Safetensors): boolean => tensors.has('input.peaks');

/** Reads the sketcher's network, and rounds its linear layers to INT8. */
export function readSketcher(file: Safetensors): SketcherWeights {
  const parts = new AdapterFile(file, 'sketcher', ['features', 'symbols', 'blocks', 'reach', ...BLOCK_SIZES]);
  const { width, heads, reach, features, symbols, blocks } = parts.shape;
  return {
    input: parts.linear(width, STACK * features, 'input'),
    norm: parts.norm('norm', width),
    blocks: Array.from({ length: blocks }, (_, index) => {
      const at = (name: string): string => `blocks.${index}.attention.${name}`;
      return {
        ...parts.block(`blocks.${index}`, () => parts.linear(width, width, at('query'), at('key'), at('value'))),
        sparse: {
          heads,
          seed: index,
          positions: parts.matrix(at('positions'), 2 * reach + 1, width),
          positionBias: file.floats(at('position_bias'), [width]),
          peaks: ['query', 'key', 'value'].flatMap((part) =>
            hasRanges(file) ? [...file.floats(at(`${part}.peak`), [1])] : [],
          ),
        },
      };
    }),
    output: parts.linear(STACK * symbols, width, 'output'),
  };
}

/** Reads the voice network, and rounds its linear layers to INT8. */
export function readVoiceNetwork(file: Safetensors): VoiceWeights {
  const parts = new AdapterFile(file, 'voice network', ['features', 'blocks', 'pooled', 'outputs', ...BLOCK_SIZES]);
  const { features, width, blocks, pooled, outputs } = parts.shape;
  return {
    alpha: parts.number('alpha'),
    input: parts.linear(width, features, 'input'),
    norm: parts.norm('norm', width),
    blocks: Array.from({ length: blocks }, (_, index) => ({
      convolution: parts.convolution(`blocks.${index}.convolution`, `blocks.${index}.norms.0`),
      feedForward: parts.halfStep(`blocks.${index}.feed_forward`, `blocks.${index}.norms.1`),
    })),
    widen: parts.linear(pooled, width, 'widen'),
    output: parts.linear(outputs, pooled, 'output'),
  };
}

/** Whether a denoiser has learnt canvases of masks alone, and so can draft where there is no sketch. */
export const knowsAllMasks = ({ metadata }: Safetensors): boolean => metadata.all_masks === 'true';

/** Reads the denoiser. */
export function readDenoiser(file: Safetensors): DenoiserWeights {
  const parts = new AdapterFile(file, 'denoiser', ['width', 'layers', 'rank']);
  const { width, layers, rank } = parts.shape;
  const lowRank = (name: string, outputs: number): LowRank => ({
    down: parts.matrix(`${name}.down`, rank, width),
    up: transpose(parts.matrix(`${name}.up`, outputs, rank)),
  });
  return {
    kinds: parts.matrix('kinds', KINDS, width),
    layers: Array.from({ length: layers }, (_, layer) => ({
      qkv: lowRank(`blocks.${layer}.qkv`, 3 * width),
      query: lowRank(`blocks.${layer}.query`, width),
    })),
  };
}

/** A layer that multiplies its input by `gain`, and repeats it across the first `filled` of its outputs. */
function repeater(inputs: number, filled: number, outputs: number, gain: number): Linear {
  const weight = new Float32Array(outputs * inputs);
  for (let output = 0; output < filled; output++) weight[output * inputs + (output % inputs)] = gain;
  return quantize(weight, inputs);
}

/** Reads the networks of phrase retrieval, and rounds their linear layers to INT8. */
export function readRetrieval(file: Safetensors): RetrievalWeights {
  const parts = new AdapterFile(file, 'phrase adapter', ['features', 'width', 'light', 'buckets']);
  const { features, width, light, buckets } = parts.shape;
  const lightEncoder = (name: string, extra: number, layers: number): LightEncoder => ({
    letters: parts.linear(light, width, `${name}.letters`),
    extra: parts.linear(light, extra, `${name}.extra`),
    layers: Array.from({ length: layers }, (_, layer) => parts.linear(light, light, `${name}.layers.${layer}`)),
    out: parts.linear(width, light, `${name}.out`),
    norm: parts.norm(`${name}.norm`, width),
  });
  return {
    table: parts.matrix('table', buckets, width),
    embeddingGain: parts.number('embedding_gain'),
    logitScale: parts.number('logit_scale'),
    phrase: lightEncoder('phrase', features, 4),
    span: lightEncoder('span', HINTS, 2),
    noBias: file.floats('no_bias', [width]),
  };
}

/** Whether a file has word-piece attention. The refitted phrase adapters of older packs have none. */
export const hasContext = ({ tensors }: Safetensors): boolean => tensors.has('biaser.out.weight');

/** Reads the context encoder and word-piece attention, which start from `retrieval`'s keys and queries. */
export function readContext(file: Safetensors, retrieval: RetrievalWeights, lambda = LAMBDA): ContextWeights {
  const parts = new AdapterFile(file, 'context adapter', ['features', ...BLOCK_SIZES]);
  const { features, width, heads } = parts.shape;
  const from = (inputs: number, name: string): Linear => parts.linear(width, inputs, `biaser.${name}`);
  const out = parts.matrix('biaser.out.weight', features, features).data.map((value) => value * lambda);
  return {
    ...retrieval,
    context: {
      piece: from(features, 'piece'),
      hints: from(HINTS, 'piece_hints'),
      block: parts.block('biaser.blocks.0', () => parts.linear(3 * width, width, 'biaser.blocks.0.attention.qkv')),
      heads,
      key: from(width, 'key'),
    },
    frames: { hints: from(HINTS, 'frame_hints'), span: from(width, 'frame'), query: from(width, 'query') },
    spread: {
      keys: repeater(width, features, 2 * features, 1),
      queries: repeater(width, features, features, retrieval.logitScale * Math.sqrt(width)),
    },
    out: quantize(out, features),
  };
}
