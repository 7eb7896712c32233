import type { SottoError } from '../../errors.ts';
import { isCount, isRecord } from '../../pack/manifest.ts';
import { isReadable, peekSafetensorsHeader, type TensorPlace } from '../../pack/safetensors.ts';
import { type Folder, type LargeFile, pathIn } from '../folder.ts';
import { readDecodingSettings, readSettings } from './settings.ts';
import type { StoredPart, StoredTensor } from './stored-tensor.ts';
import { invalidCheckpoint, type StoredModel } from './types.ts';

export const SAFETENSORS_FILE = 'model.safetensors';
export const SAFETENSORS_INDEX = 'model.safetensors.index.json';

/** In order, the changes that turn a tensor's name in a pack into transformers'. `{a,b}` stacks several. */
const RENAMES: [string | RegExp, string][] = [
  [/\.(\d+)\./, '.layers.$1.'],
  ['attention.norm', 'self_attn_layer_norm'],
  ['attention.qkv', 'self_attn.{q,k,v}_proj'],
  ['attention.out', 'self_attn.out_proj'],
  ['cross.norm', 'encoder_attn_layer_norm'],
  ['cross.query', 'encoder_attn.q_proj'],
  ['cross.keyValue', 'encoder_attn.{k,v}_proj'],
  ['cross.out', 'encoder_attn.out_proj'],
  ['feedForward.norm', 'final_layer_norm'],
  ['feedForward.up', 'fc1'],
  ['feedForward.down', 'fc2'],
  ['.norm.', '.layer_norm.'],
  ['gain', 'weight'],
  ['positions', 'embed_positions.weight'],
  ['embedding', 'embed_tokens'],
];

/** The names of the files that a sharded checkpoint's index lists. */
export async function shardsListedIn(folder: Folder): Promise<string[]> {
  const { weight_map: map } = await readSettings(folder, SAFETENSORS_INDEX);
  if (!isRecord(map)) throw invalidCheckpoint(pathIn(folder, SAFETENSORS_INDEX), 'has no "weight_map"');
  return [...new Set(Object.values(map).map((file) => String(file).replace(/^.*[/\\]/, '')))].sort();
}

interface Entry extends TensorPlace {
  name: string;
  file: LargeFile;
}

async function readEntries(file: LargeFile): Promise<[string, Entry][]> {
  const { tensors } = await peekSafetensorsHeader(file, (fault) => invalidCheckpoint(file.path, fault));
  return [...tensors].map(([name, place]) => [name.replace(/^model\./, ''), { ...place, name, file }]);
}

function partOf(entry: Entry): StoredPart {
  const { file, name, dtype } = entry;
  if (isReadable(entry) && dtype.includes('F')) return entry;
  throw invalidCheckpoint(file.path, `holds ${name} as ${dtype}`, 'Save it as float32, float16 or bfloat16.');
}

/** Opens a folder written by transformers' `save_pretrained`, whose weights are in `files`. */
export async function openTransformers(folder: Folder, files: readonly LargeFile[]): Promise<StoredModel> {
  const config = await readSettings(folder, 'config.json');
  const refuse = (fault: string, remedy: string): SottoError =>
    invalidCheckpoint(pathIn(folder, 'config.json'), fault, remedy);

  if ((config.model_type ?? 'whisper') !== 'whisper') {
    throw refuse(`describes a ${config.model_type} model`, 'Give a Whisper checkpoint.');
  }
  const { encoder_attention_heads: encoderHeads, decoder_attention_heads: decoderHeads } = config;
  if (!isCount(encoderHeads) || !isCount(decoderHeads)) {
    throw refuse('is missing or gives no number of attention heads', 'Copy it from the model that was fine-tuned.');
  }
  if ((config.activation_function ?? 'gelu') !== 'gelu' || config.tie_word_embeddings === false) {
    throw refuse('changes the architecture', 'Sotto runs Whisper with GELU and tied embeddings only.');
  }

  const entries = new Map((await Promise.all(files.map(readEntries))).flat());
  // Of two tied tensors, safetensors keeps either one.
  const find = (name: string): Entry | undefined =>
    entries.get(name) ?? (name === 'decoder.embed_tokens.weight' ? entries.get('proj_out.weight') : undefined);

  function tensor(packName: string): StoredTensor | undefined {
    const name = RENAMES.reduce((renamed, [from, to]) => renamed.replace(from, to), packName);
    const [before, choices = '', after = ''] = name.split(/[{}]/);
    const names = choices.split(',').map((choice) => before + choice + after);
    const found = names.map(find);
    const shape = found.at(-1)?.shape;
    const fits = (entry: Entry | undefined, index: number): boolean =>
      entry ? String(entry.shape) === String(shape) : names[index].endsWith('k_proj.bias');
    if (!shape || !found.every(fits)) return undefined;
    return { shape: [shape[0] * found.length, ...shape.slice(1)], parts: found.map((entry) => entry && partOf(entry)) };
  }

  return { tensor, encoderHeads, decoderHeads, ...(await readDecodingSettings(folder)) };
}
