import { SottoError } from '../../errors.ts';
import type { AlignmentHead, WhisperDimensions } from '../../networks/whisper-weights.ts';
import { isCount, MANIFEST_FILE } from '../../pack/manifest.ts';
import type { CheckpointFolder, Folder } from '../folder.ts';
import type { Reporter } from '../report.ts';
import { CTRANSLATE2_FILE, openCTranslate2 } from './ctranslate2.ts';
import { readTokenizer, TOKENIZER_FILE } from './tokens.ts';
import { openTransformers, SAFETENSORS_FILE, SAFETENSORS_INDEX, shardsListedIn } from './transformers.ts';
import { type Checkpoint, invalidCheckpoint, type StoredModel } from './types.ts';

/** The files beside the weights that a pack depends on. */
export const SETTINGS_FILES = ['config.json', 'generation_config.json', TOKENIZER_FILE];
/** A folder that has one of these holds weights. The first that it has counts. */
export const WEIGHT_FILES = [CTRANSLATE2_FILE, SAFETENSORS_FILE, SAFETENSORS_INDEX];
/** Each alignment head costs a matrix for every window that wants word times. */
const MAX_ALIGNMENT_HEADS = 10;
const LFS_POINTER = 'version https://git-lfs';

const SAVE_AGAIN = 'Load it in transformers and call save_pretrained, which writes safetensors.';
/** For files that show why a folder holds no checkpoint, what to do about it. */
export const REMEDIES: Readonly<Record<string, string>> = {
  'pytorch_model.bin': SAVE_AGAIN,
  'pytorch_model.bin.index.json': SAVE_AGAIN,
  'adapter_config.json': 'It holds a LoRA adapter: call merge_and_unload and save_pretrained in PEFT first.',
  [MANIFEST_FILE]: "It looks like a finished pack: serve it as it is, or give the checkpoint's folder.",
};

/** The error for a folder or a repository without weights. `clue` is a file of `REMEDIES` that it has. */
export function noWeightsIn(place: string, clue?: string): SottoError {
  const remedy =
    REMEDIES[clue ?? ''] ?? 'Give a CTranslate2 or transformers Whisper checkpoint, or the subfolder that holds one.';
  return new SottoError(
    'checkpoint-missing',
    `${place} has neither ${CTRANSLATE2_FILE} nor ${SAFETENSORS_FILE}. ${remedy}`,
  );
}

/** The files in which a checkpoint's folder keeps its weights. */
export async function weightFilesIn(folder: Folder): Promise<string[]> {
  const has = (file: string): boolean => folder.has(file);
  const first = WEIGHT_FILES.find(has);
  if (!first) throw noWeightsIn(folder.name, Object.keys(REMEDIES).find(has));
  const files = first === SAFETENSORS_INDEX ? await shardsListedIn(folder) : [first];
  const absent = files.find((file) => !has(file));
  if (!absent) return files;
  throw new SottoError('checkpoint-missing', `${folder.name} lacks ${absent}, which ${SAFETENSORS_INDEX} lists.`);
}

function readDimensions(folder: string, { tensor, encoderHeads, decoderHeads }: StoredModel): WhisperDimensions {
  const shapeOf = (name: string): number[] => {
    const shape = tensor(name)?.shape;
    if (!shape) throw invalidCheckpoint(folder, `has no tensor for ${name}`, 'Give a whole Whisper checkpoint.');
    return shape;
  };
  const depthOf = (part: string): number => {
    let layers = 1;
    while (tensor(`${part}.${layers}.attention.norm.gain`)) layers++;
    return layers;
  };
  const [width, melBins] = shapeOf('encoder.conv1.weight');
  if (width % 16 || width % encoderHeads !== 0 || width % decoderHeads !== 0) {
    throw invalidCheckpoint(folder, `has width ${width}`, 'It must be a multiple of 16 and of the number of heads.');
  }
  return {
    melBins,
    width,
    encoderHeads,
    encoderLayers: depthOf('encoder'),
    decoderHeads,
    decoderLayers: depthOf('decoder'),
    vocabulary: shapeOf('decoder.embedding.weight')[0],
    textPositions: shapeOf('decoder.positions')[0],
  };
}

/** The checkpoint's own heads, or else those of the decoder's later half, as in Whisper; evenly thinned if many. */
function chooseAlignmentHeads(listed: unknown, dimensions: WhisperDimensions, reporter: Pick<Reporter, 'warn'>) {
  const { decoderLayers, decoderHeads } = dimensions;
  const exists = (pair: unknown): pair is AlignmentHead =>
    Array.isArray(pair) &&
    pair.length === 2 &&
    pair.every(isCount) &&
    pair[0] < decoderLayers &&
    pair[1] < decoderHeads;
  let heads: AlignmentHead[] = Array.isArray(listed) && listed.every(exists) ? listed : [];
  if (heads.length === 0) {
    reporter.warn(
      'The checkpoint names no usable alignment heads, so word times will be rougher. ' +
        'Copy "alignment_heads" from the settings of the model that it was made from.',
    );
    const first = Math.floor(decoderLayers / 2);
    heads = Array.from({ length: (decoderLayers - first) * decoderHeads }, (_, index) => [
      first + Math.floor(index / decoderHeads),
      index % decoderHeads,
    ]);
  }
  const kept = Math.min(heads.length, MAX_ALIGNMENT_HEADS);
  return Array.from({ length: kept }, (_, index) => heads[Math.floor((index * heads.length) / kept)]);
}

/** Opens a checkpoint of either format, and reads none of its weights. `findTokenizer` may stand in for a missing one. */
export async function openCheckpoint(
  folder: CheckpointFolder,
  reporter: Pick<Reporter, 'warn'>,
  findTokenizer?: (vocabulary: number) => Promise<Folder | undefined>,
): Promise<Checkpoint> {
  const names = await weightFilesIn(folder);
  const files = names.map((name) => folder.open(name));
  for (const file of files.filter(({ size }) => size < 1024)) {
    if (new TextDecoder().decode(await file.peek(0, file.size)).startsWith(LFS_POINTER)) {
      throw invalidCheckpoint(file.path, 'is only a Git LFS pointer', 'Run `git lfs pull` in its folder.');
    }
  }
  const stored = await (names[0] === CTRANSLATE2_FILE
    ? openCTranslate2(folder, files[0])
    : openTransformers(folder, files));
  const dimensions = readDimensions(folder.name, stored);
  const standIn = folder.has(TOKENIZER_FILE) ? undefined : await findTokenizer?.(dimensions.vocabulary);
  return {
    name: folder.name,
    files,
    tensor: stored.tensor,
    dimensions,
    language: stored.language,
    ...(await readTokenizer(standIn ?? folder, stored, dimensions.vocabulary)),
    alignmentHeads: chooseAlignmentHeads(stored.alignmentHeads, dimensions, reporter),
  };
}
