import { writeShards } from '../../convert/shards.ts';
import { SottoError } from '../../errors.ts';
import type { WhisperWeights } from '../../networks/whisper-weights.ts';
import { BLOCK, blockWords, MAX_BITS, MIN_BITS, packBlocks } from '../../ops/blocks.ts';
import type { Linear, Norm } from '../../ops/weights.ts';
import { isReadable, peekSafetensorsHeader, toFloats } from '../../pack/safetensors.ts';
import { fileOnDisk } from '../disk-folder.ts';
import { readRange } from '../files.ts';
import { megabytes } from '../report.ts';
import type { Target } from './request.ts';

/** Where each tensor may be padded in its shard, and the manifest, which is downloaded too. */
const SLACK_FOR_A_LAYER = 1000;

/** A larger model has more to spare. This brings base under 35 MB, and small under 110. */
function defaultBits(weights: number): number {
  return weights < 50e6 ? 4 : weights < 150e6 ? 3.46 : 3.3;
}

/** `part`, with each linear layer changed, and each norm too if there is a way. They are named as in a pack. */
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

async function compactBytes(weights: WhisperWeights): Promise<number> {
  let bytes = 0;
  await writeShards(weights, (shard) => (bytes += shard.length), true);
  return bytes;
}

/** The mean bits for a weight that meet `target`. `tokenizerBytes` are those of a compact pack. */
export async function bitsFor(target: Target, weights: WhisperWeights, tokenizerBytes: number): Promise<number> {
  let [count, layers] = [0, 0];
  const narrowest = mapLayers('', weights, (layer, name) => {
    const { outputs, inputs } = layer;
    if (inputs % BLOCK) {
      const message = `${name} has ${inputs} inputs, and a compact pack needs a multiple of ${BLOCK}. Use \`sotto pull\`.`;
      throw new SottoError('checkpoint-invalid', message);
    }
    [count, layers] = [count + outputs * inputs, layers + 1];
    const widths = { bits: MIN_BITS, fineBlocks: 0 };
    return { ...layer, values: { ...widths, words: new Uint32Array(blockWords(outputs, inputs, widths)) } };
  });
  const { bits, bytes } = target;
  if (bytes === undefined) return bits ?? defaultBits(count);
  const least = (await compactBytes(narrowest)) + tokenizerBytes + layers * SLACK_FOR_A_LAYER;
  if (bytes >= least) return Math.min(MAX_BITS, MIN_BITS + (8 * (bytes - least)) / count);
  const smallest = `Even at ${MIN_BITS} bits a weight this model takes ${megabytes(Math.ceil(least / 1e5) * 1e5)}`;
  throw new SottoError(
    'invalid-option',
    `${smallest}, so ${megabytes(bytes)} cannot be reached. Give a larger --size.`,
  );
}

/** `weights`, with the layers and norms that training/quantize wrote to `path`. They are read one at a time. */
export async function withRoundedLayers(weights: WhisperWeights, path: string): Promise<WhisperWeights> {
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
  const roundedLayer = (layer: Linear, name: string): Linear => {
    const [bits, fineBlocks] = read(`${name}.widths`).floats();
    return {
      ...layer,
      values: packBlocks(read(`${name}.indices`).bytes, read(`${name}.codes`).bytes, { bits, fineBlocks }),
      scales: read(`${name}.scales`).floats(),
      inputScales: layer.inputScales && read(`${name}.inputScales`).floats(),
      bias: tuned(`${name}.bias`) ?? layer.bias,
    };
  };
  const rounded = mapLayers('', weights, roundedLayer, tunedNorm);
  const embeddingOffset = read('decoder.embedding.offset').floats();
  const { positions } = weights.decoder;
  const data = positions.data.map((value, cell) => value + embeddingOffset[cell % positions.width]);
  return { ...rounded, decoder: { ...rounded.decoder, embeddingOffset, positions: { ...positions, data } } };
}
