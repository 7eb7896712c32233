import { SottoError } from '../errors.ts';
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { BLOCK, blockWords, MAX_BITS, MIN_BITS } from '../ops/blocks.ts';
import { expandFloat16 } from '../ops/float16.ts';
import type { Widths } from '../ops/weights.ts';
import { type PartReader, readDecoder, readEncoder, readMatrix } from './layout.ts';
import {
  ELEMENT_BYTES,
  elementsOf,
  type Manifest,
  PACK_VERSIONS,
  REPULL,
  type TensorEntry,
  type TensorType,
} from './manifest.ts';
import { sinusoids } from './sinusoids.ts';

export const damagedTensor = ({ name }: Manifest, tensor: string, fault: string): SottoError =>
  new SottoError('pack-corrupt', `The manifest of pack "${name}" is damaged: ${tensor} ${fault}. ${REPULL}`);

/** The first `length` bytes of a tensor: a view into its shard, or a copy if it spans several. */
export function bytesAt(manifest: Manifest, name: string, shards: readonly Uint8Array[], length: number): Uint8Array {
  const entry = manifest.tensors[name];
  const first = shards[entry.shard]?.subarray(entry.offset, entry.offset + length);
  if (first?.length === length) return first;
  const beyond = damagedTensor(manifest, name, 'lies beyond the last shard');
  if (length > shards.reduce((sum, shard) => sum + shard.length, 0)) throw beyond;
  const joined = new Uint8Array(length);
  for (let filled = 0, shard = entry.shard; filled < length; shard++) {
    if (!shards[shard]) throw beyond;
    const piece = shard === entry.shard ? first : shards[shard].subarray(0, length - filled);
    joined.set(piece, filled);
    filled += piece.length;
  }
  return joined;
}

function packReader(manifest: Manifest, shards: readonly Uint8Array[]): PartReader {
  const { version, tensors } = manifest;
  const damaged = (tensor: string, fault: string): SottoError => damagedTensor(manifest, tensor, fault);

  function entryOf(name: string): TensorEntry {
    if (!tensors[name]) throw damaged(name, 'is missing');
    return tensors[name];
  }

  function widthsOf(name: string): Widths {
    const { bits = 0, fineBlocks = 0, shape } = entryOf(name);
    const within = (value: number, least: number, most: number) =>
      Number.isInteger(value) && value >= least && value <= most;
    if (!within(bits, MIN_BITS, MAX_BITS) || shape[1] % BLOCK)
      throw damaged(name, `cannot be in blocks of ${bits} bits`);
    if (!within(fineBlocks, 0, elementsOf(shape) / BLOCK)) throw damaged(name, `cannot have ${fineBlocks} fine blocks`);
    return { bits, fineBlocks };
  }

  function bytesOf(name: string, shape: number[], types: TensorType[]): Uint8Array {
    const entry = entryOf(name);
    if (String(entry.shape) !== String(shape)) throw damaged(name, `has shape [${entry.shape}], not [${shape}]`);
    if (!types.includes(entry.type)) throw damaged(name, `has type ${entry.type}`);
    if (entry.offset % ELEMENT_BYTES[entry.type]) throw damaged(name, 'is not aligned');
    const elements = entry.type === 'blocks' ? blockWords(shape[0], shape[1], widthsOf(name)) : elementsOf(shape);
    return bytesAt(manifest, name, shards, elements * ELEMENT_BYTES[entry.type]);
  }

  function floats(name: string, shape: number[]): Float32Array {
    const isCompact = version >= PACK_VERSIONS.blocks;
    if (isCompact && name === 'encoder.positions' && !tensors[name]) return sinusoids(shape[0], shape[1]).data;
    const { buffer, byteOffset, length } = bytesOf(name, shape, isCompact ? ['f32', 'f16', 'i8'] : ['f32', 'f16']);
    if (tensors[name].type === 'i8') {
      const [scales, run] = [floats(`${name}.scales`, [shape[0]]), length / shape[0]];
      return new Float32Array(new Int8Array(buffer, byteOffset, length)).map(
        (x, at) => x * scales[Math.floor(at / run)],
      );
    }
    if (tensors[name].type === 'f32') return new Float32Array(buffer, byteOffset, elementsOf(shape)).slice();
    return expandFloat16(new Uint16Array(buffer, byteOffset, elementsOf(shape)));
  }

  return {
    floats,
    size: (name, axis) => entryOf(name).shape[axis],
    linear(name, outputs, inputs) {
      const { buffer, byteOffset, length } = bytesOf(`${name}.weight`, [outputs, inputs], ['i8', 'blocks']);
      return {
        outputs,
        inputs,
        values:
          entryOf(`${name}.weight`).type === 'i8'
            ? new Int8Array(buffer, byteOffset, length)
            : { ...widthsOf(`${name}.weight`), words: new Uint32Array(buffer, byteOffset, length / 4) },
        scales: floats(`${name}.scales`, [outputs]),
        inputScales: tensors[`${name}.inputScales`] && floats(`${name}.inputScales`, [inputs]),
        bias: tensors[`${name}.bias`] && floats(`${name}.bias`, [outputs]),
      };
    },
  };
}

/** The weights in a pack's shards, each of which must start on a multiple of 4 bytes. INT8 values are views, not copies. */
export function readWeights(manifest: Manifest, shards: readonly Uint8Array[]): WhisperWeights {
  const { dimensions, alignmentHeads, tailFrames: frames } = manifest;
  if (Math.max(dimensions.encoderLayers, dimensions.decoderLayers) > Object.keys(manifest.tensors).length) {
    const message = `The manifest of pack "${manifest.name}" is damaged: it has more layers than tensors. ${REPULL}`;
    throw new SottoError('pack-corrupt', message);
  }
  const parts = packReader(manifest, shards);
  const encoder = readEncoder(parts, dimensions);
  const tail = {
    frames,
    keysValues: encoder.layers.map((_, layer) =>
      readMatrix(parts, `tail.${layer}.keysValues`, frames.length, 2 * dimensions.width),
    ),
    output: readMatrix(parts, 'tail.output', frames.length, dimensions.width),
  };
  const offset = 'decoder.embeddingOffset';
  const embeddingOffset = manifest.tensors[offset] && parts.floats(offset, [dimensions.width]);
  const decoder = { ...readDecoder(parts, dimensions), embeddingOffset };
  const { layers: shortcuts, fewestFrames: fewestShortcutFrames } = manifest.shortcuts ?? {};
  return { dimensions, encoder, decoder, tail, shortcuts, fewestShortcutFrames, alignmentHeads };
}
