// The files and the manifest of a pack, wherever they are written to.
import type { WhisperWeights } from '../networks/whisper-weights.ts';
import { type Manifest, PACK_FORMAT, PACK_VERSIONS, type PackFile } from '../pack/manifest.ts';
import { readSafetensors } from '../pack/safetensors.ts';
import { sha256Of } from '../pack/sha256.ts';
import type { ChosenAdapters } from './adapters/shipped.ts';
import type { Checkpoint } from './checkpoint/types.ts';
import { type DeflatedLayers, writeShards } from './shards.ts';

/** Raise this with any change to conversion or its clips, so that older packs are made again. */
const RECIPE_REVISION = 3;

/** Keeps a file of the pack that is being written. */
export type SaveFile = (file: PackFile, bytes: Uint8Array) => unknown;

/** A manifest without the fields that can change with no new conversion. */
export type PackBody = Omit<Manifest, 'name' | 'capabilities' | 'adapters' | 'adapterLanguage' | 'refit' | 'shortcuts'>;

/** `weights` is the hash of a checkpoint's weights, and `settings` has one for each of its SETTINGS_FILES. */
export async function sourceOf(weights: string, settings: (string | undefined)[]): Promise<Manifest['source']> {
  const recipe = await sha256Of(JSON.stringify([PACK_VERSIONS.int8, RECIPE_REVISION, weights, ...settings]));
  return { sha256: weights, recipe };
}

/** Files are named by their content. */
async function addFile(save: SaveFile, kind: string, extension: string, bytes: Uint8Array): Promise<PackFile> {
  const sha256 = await sha256Of(bytes);
  const file = { file: `${kind}-${sha256.slice(0, 16)}.${extension}`, bytes: bytes.length, sha256 };
  await save(file, bytes);
  return file;
}

export const tokenizerBytes = ({ tokenizer }: Pick<Checkpoint, 'tokenizer'>): Uint8Array =>
  new TextEncoder().encode(JSON.stringify(tokenizer));

/** A compact pack does not count on its host to compress anything, and so comes with a `gzippedTokenizer`. */
export async function packBody(
  checkpoint: Pick<Checkpoint, 'tokenizer' | 'tokens'>,
  weights: WhisperWeights,
  source: Manifest['source'],
  save: SaveFile,
  compact?: { gzippedTokenizer: Uint8Array; layers: DeflatedLayers },
): Promise<PackBody> {
  const shards: Manifest['shards'] = [];
  const addShard = async (shard: Uint8Array) => shards.push(await addFile(save, 'weights', 'bin', shard));
  const tokenizer = compact?.gzippedTokenizer ?? tokenizerBytes(checkpoint);
  return {
    format: PACK_FORMAT,
    version: compact ? PACK_VERSIONS.compact : PACK_VERSIONS.int8,
    source,
    dimensions: weights.dimensions,
    tokens: checkpoint.tokens,
    alignmentHeads: weights.alignmentHeads,
    tailFrames: weights.tail.frames,
    tokenizer: await addFile(save, 'tokenizer', compact ? 'bin' : 'json', tokenizer),
    shards,
    tensors: await writeShards(weights, addShard, compact?.layers),
  };
}

/** Adds adapters to the pack that is being written, and gives their part of its manifest. */
export async function packAdapters(
  { files, refit }: ChosenAdapters,
  save: SaveFile,
): Promise<Pick<Manifest, 'adapters' | 'adapterLanguage' | 'refit'>> {
  const adapters: Manifest['adapters'] = {};
  for (const [name, bytes] of files) adapters[name] = await addFile(save, 'adapter', 'safetensors', bytes);
  const sketcher = files.get('sketcher');
  return { adapters, adapterLanguage: sketcher && readSafetensors(sketcher, 'The sketcher').metadata.language, refit };
}
