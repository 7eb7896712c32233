import { concatBytes } from '@noble/hashes/utils.js';
import { isReadable, type TensorPlace } from '../../pack/safetensors.ts';
import type { Folder, LargeFile } from '../folder.ts';
import { readDecodingSettings } from './settings.ts';
import { type StoredTensor, valueAt } from './stored-tensor.ts';
import { invalidCheckpoint, type StoredModel } from './types.ts';

export const CTRANSLATE2_FILE = 'model.bin';
const VERSION = 6;
const DTYPES = ['F32', 'I8', 'I16', 'I32', 'F16', 'BF16'];

/** In order, the changes that turn a tensor's name in a pack into CTranslate2's. */
const RENAMES: [string | RegExp, string][] = [
  [/\.(\d+)\./, '.layer_$1.'],
  ['attention.qkv', 'attention.linear_0'],
  ['attention.out', 'attention.linear_1'],
  ['attention', 'self_attention'],
  ['cross.query', 'cross.linear_0'],
  ['cross.keyValue', 'cross.linear_1'],
  ['cross.out', 'cross.linear_2'],
  ['cross', 'attention'],
  ['.up.', '.linear_0.'],
  ['.down.', '.linear_1.'],
  ['feedForward', 'ffn'],
  ['norm.gain', 'layer_norm.gamma'],
  ['norm.bias', 'layer_norm.beta'],
  ['positions', 'position_encodings.encodings'],
  ['embedding', 'embeddings'],
  [/\./g, '/'],
];

const ownName = (name: string): string => RENAMES.reduce((renamed, [from, to]) => renamed.replace(from, to), name);

const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);
const asString = (text: string): Uint8Array[] => [
  words(text.length + 1).subarray(0, 2),
  new TextEncoder().encode(`${text}\0`),
];

/** The start of a file of so many variables, and no aliases. */
export const ctranslate2Header = (variables: number): Uint8Array =>
  concatBytes(words(VERSION), ...asString('WhisperSpec'), words(1, variables));

/** A variable in float16, given its name in a pack. */
export function ctranslate2Variable(name: string, shape: number[], halves: Uint16Array): Uint8Array {
  const [rank, type] = [Uint8Array.of(shape.length), Uint8Array.of(DTYPES.indexOf('F16'))];
  const data = new Uint8Array(halves.buffer, halves.byteOffset, halves.byteLength);
  return concatBytes(...asString(ownName(name)), rank, words(...shape), type, words(data.length), data);
}

/** Finds every variable in the file, skipping over their data. */
async function readPlaces(file: LargeFile): Promise<Map<string, TensorPlace>> {
  const { path, size } = file;
  let position = 0;
  const advance = (length: number): [start: number, end: number] => {
    position += length;
    if (position > size) throw invalidCheckpoint(path, 'is truncated');
    return [position - length, position];
  };
  const number = async (length: number): Promise<number> =>
    (await file.peek(...advance(length))).reduceRight((value, byte) => value * 256 + byte, 0);
  const text = async (): Promise<string> =>
    new TextDecoder().decode((await file.peek(...advance(await number(2)))).subarray(0, -1));

  if ((await number(4)) !== VERSION) throw invalidCheckpoint(path, `is not a CTranslate2 model of version ${VERSION}`);
  const kind = await text();
  if (kind !== 'WhisperSpec') throw invalidCheckpoint(path, `holds a ${kind}`, 'Give a Whisper checkpoint.');
  advance(4); // The revision.
  const places = new Map<string, TensorPlace>();
  for (let left = await number(4); left > 0; left--) {
    const name = await text();
    const shape: number[] = [];
    for (let axes = await number(1); axes > 0; axes--) shape.push(await number(4));
    const dtype = DTYPES[await number(1)];
    const [start, end] = advance(await number(4));
    places.set(name, { dtype, shape, start, end });
  }
  for (let left = await number(4); left > 0; left--) {
    const [alias, target] = [await text(), places.get(await text())];
    if (target) places.set(alias, target);
  }
  return places;
}

/** Opens a folder whose `model.bin` is `file`, stored in any of CTranslate2's types. */
export async function openCTranslate2(folder: Folder, file: LargeFile): Promise<StoredModel> {
  const places = await readPlaces(file);

  function variable(name: string): StoredTensor | undefined {
    const place = places.get(name);
    if (!place) return undefined;
    if (!isReadable(place)) throw invalidCheckpoint(file.path, `holds ${name} in an unreadable form`);
    return { shape: place.shape, parts: [{ ...place, file, scales: variable(`${name}_scale`)?.parts[0] }] };
  }

  const heads = (part: string): Promise<number> => {
    const count = variable(`${part}/num_heads`) ?? variable(`${part}/layer_0/self_attention/num_heads`);
    if (!count) throw invalidCheckpoint(file.path, `does not say how many heads its ${part} has`);
    return valueAt(count, 0);
  };
  return {
    tensor: (name) => variable(ownName(name)),
    encoderHeads: await heads('encoder'),
    decoderHeads: await heads('decoder'),
    ...(await readDecodingSettings(folder)),
  };
}
