import { type DeflatedLayers, writeShards } from '../../convert/shards.ts';
import { SottoError } from '../../errors.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import { BLOCK, MIN_BITS } from '../../ops/blocks.ts';
import type { Linear, Norm } from '../../ops/weights.ts';
import { isReadable, peekSafetensorsHeader, toFloats } from '../../pack/safetensors.ts';
import { fileOnDisk } from '../disk-folder.ts';
import { readRange } from '../files.ts';
import { megabytes } from '../report.ts';
import type { Target } from './request.ts';

/** Bytes allowed for each layer's padding in its shard and its entries in the manifest. */
const SLACK_FOR_A_LAYER = 1000;

/** A larger model tolerates fewer bits. These bring base under 35 MB and small under 110, or 28 and 90 for English. */
function defaultBits(weights: number, isReduced: boolean): number {
  if (weights < 50e6) return 4;
  const [forAll, reduced] = weights < 150e6 ? [3.55, 3.37] : [3.4, 3.16];
  return isReduced ? reduced : forAll;
}

/** A copy of `part` with each linear layer changed, and optionally each norm. Layers are named as in a pack. */
function mapLayers<Part>(
  name: string,
  part: Part,
  change: (layer: Linear, name: string) => Linear,
  changeNorm?: (norm: Norm, name: string) => Norm,
): Part {
  if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) return part;
  if ('scales' in part) return change(part as unknown as Linear, name) as Part;
  if ('gain' in part) return (changeNorm?.(part as unknown as Norm, name) ?? part) as Part;
  const child = (key: string | number, value: unknown) =>
    mapLayers(key === 'layers' ? name : name ? `${name}.${key}` : String(key), value, change, changeNorm);
  if (Array.isArray(part)) return part.map((value, index) => child(index, value)) as Part;
  return Object.fromEntries(Object.entries(part).map(([key, value]) => [key, child(key, value)])) as Part;
}

/** `weights` without the INT8 values, which a compact pack replaces. */
export function outlineOf(weights: WhisperWeights): WhisperWeights {
  return mapLayers('', weights, (layer, name) => {
    if (layer.inputs % BLOCK === 0) return { ...layer, values: new Int8Array() };
    const message = `${name} has ${layer.inputs} inputs, and a compact pack needs a multiple of ${BLOCK}. Use \`sotto pull\`.`;
    throw new SottoError('checkpoint-invalid', message);
  });
}

/**
 * What training/quantize is to aim for: a mean of `bits`, or a `size` of which an `overhead` is not rounded weights.
 * `tokenizerBytes` are those of a compact pack.
 */
export async function aimFor(
  { bits, bytes }: Target,
  outline: WhisperWeights,
  tokenizerBytes: number,
  isReduced: boolean,
) {
  let [count, overhead] = [0, tokenizerBytes];
  mapLayers('', outline, (layer) => {
    [count, overhead] = [count + layer.outputs * layer.inputs, overhead + SLACK_FOR_A_LAYER];
    return layer;
  });
  if (bytes === undefined) return { bits: bits ?? defaultBits(count, isReduced) };
  await writeShards(outline, (shard) => (overhead += shard.length), new Map());
  const least = overhead + (MIN_BITS * count) / 8;
  // How many weights a pack for some languages keeps is known only to Python, which checks its size.
  if (isReduced || bytes >= least) return { size: bytes, overhead };
  const smallest = `Even at ${MIN_BITS} bits a weight this model takes ${megabytes(Math.ceil(least / 1e5) * 1e5)}`;
  throw new SottoError(
    'invalid-option',
    `${smallest}, so ${megabytes(bytes)} cannot be reached. Give a larger --size.`,
  );
}

/** A rounded model. Its layers may be narrower than the checkpoint's. */
interface RoundedModel {
  weights: WhisperWeights;
  layers: DeflatedLayers;
  /** The checkpoint's ids of the embedding's rows, if it has only some. */
  tokens?: number[];
}

/** `outline`, with the layers and norms that training/quantize wrote to `path`. */
export async function readRounded(outline: WhisperWeights, path: string): Promise<RoundedModel> {
  const complain = (fault: string) => new SottoError('internal', `${path} ${fault}; please report it.`);
  const { tensors } = await peekSafetensorsHeader(fileOnDisk(path), complain);
  function read(name: string): { bytes: Uint8Array; floats(): Float32Array } {
    const place = tensors.get(name);
    if (!place || !isReadable(place)) throw complain(`has no ${name}`);
    const bytes = readRange(path, place.start, place.end);
    return { bytes, floats: () => toFloats(bytes, place.dtype) };
  }
  const tuned = (name: string): Float32Array | undefined => (tensors.has(name) ? read(name).floats() : undefined);
  const tunedNorm = ({ gain, bias }: Norm, name: string): Norm => ({
    gain: tuned(`${name}.gain`) ?? gain,
    bias: tuned(`${name}.bias`) ?? bias,
  });
  const layers = new Map();
  const roundedLayer = (layer: Linear, name: string): Linear => {
    const [outputs, inputs, bits] = read(`${name}.shape`).floats();
    layers.set(name, { bits, data: read(`${name}.deflated`).bytes });
    return {
      ...layer,
      outputs,
      inputs,
      scales: read(`${name}.scales`).floats(),
      inputScales: layer.inputScales && read(`${name}.inputScales`).floats(),
      bias: tuned(`${name}.bias`) ?? layer.bias,
    };
  };
  const { dimensions, decoder, ...rest } = mapLayers('', outline, roundedLayer, tunedNorm);
  const embeddingOffset = read('decoder.embedding.offset').floats();
  const { positions } = decoder;
  const data = positions.data.map((value, cell) => value + embeddingOffset[cell % positions.width]);
  const weights = {
    ...rest,
    dimensions: { ...dimensions, vocabulary: decoder.embedding.outputs },
    decoder: { ...decoder, embeddingOffset, positions: { ...positions, data } },
  };
  const tokens = tuned('tokens');
  return { weights, layers, tokens: tokens && [...tokens] };
}
