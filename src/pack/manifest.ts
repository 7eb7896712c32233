import { SottoError } from '../errors.ts';
import type { AlignmentHead, LayerShortcuts, WhisperDimensions } from '../networks/whisper-weights.ts';
import { BAND_POOLS, MAX_BAND_SIDE } from '../ops/ops.ts';
import type { Capabilities, SpecialTokens } from './types.ts';

export const MANIFEST_FILE = 'manifest.json';
export const PACK_FORMAT = 'sotto-pack';
/**
 * The oldest version of the format that can hold each kind of pack, which is the one written. Earlier releases wrote
 * compact packs with layers in `blocks`.
 */
export const PACK_VERSIONS = { int8: 1, blocks: 2, compact: 3 };
/** The newest that this code reads. */
const PACK_VERSION = PACK_VERSIONS.compact;

/** A file in the pack's folder. */
export interface PackFile {
  file: string;
  bytes: number;
  sha256: string;
}

/** The bytes in an element of each type of tensor. All are little-endian. */
export const ELEMENT_BYTES = { f32: 4, f16: 2, i8: 1, blocks: 4, deflated: 1 } as const;
export type TensorType = keyof typeof ELEMENT_BYTES;

/** Where a tensor starts. One that is longer than the rest of its shard goes on at the start of the next. */
export interface TensorEntry {
  type: TensorType;
  shape: number[];
  shard: number;
  offset: number;
  /** For the type `blocks`, whose elements are the words of src/ops/blocks.ts, and for `deflated`, which becomes that. */
  bits?: number;
  fineBlocks?: number;
  /** The stored length of a `deflated` tensor. */
  bytes?: number;
}

/** The encoder's shortcuts. `revision` is that of the way in which they were measured. */
export interface Shortcuts {
  revision: number;
  layers: LayerShortcuts[];
  /** The shortest window that takes them, if that is not the usual one. */
  fewestFrames?: number;
}

/** The content of `manifest.json`. */
export interface Manifest {
  format: typeof PACK_FORMAT;
  version: number;
  name: string;
  /** `sha256` is that of the checkpoint's weights; `recipe` changes with anything that the pack was made from. */
  source: { sha256: string; recipe: string };
  dimensions: WhisperDimensions;
  tokens: SpecialTokens;
  capabilities?: Capabilities;
  alignmentHeads: readonly AlignmentHead[];
  tailFrames: readonly number[];
  /** A Sotto that does not know this field runs the pack without them. */
  shortcuts?: Shortcuts;
  tokenizer: PackFile;
  shards: PackFile[];
  adapters: Record<string, PackFile>;
  /** The language that the adapters were trained on. English if it is not given. */
  adapterLanguage?: string;
  /** Set once adapters were refitted for this checkpoint, whether or not the fit was good enough to keep. */
  refit?: { recipe: string; characterErrorRate: number };
  tensors: Record<string, TensorEntry>;
}

export const REPULL = 'Run `sotto pull` again and upload the whole folder.';

type Check = (value: unknown) => boolean;

/** Whether parsed JSON is an object. */
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
/** Whether parsed JSON is a whole number from zero up. */
export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
const isText: Check = (value) => typeof value === 'string';
const isFlag: Check = (value) => typeof value === 'boolean';
const matches = (pattern: RegExp) => (value: unknown) => typeof value === 'string' && pattern.test(value);
const optional = (check: Check) => (value: unknown) => value === undefined || check(value);
const listOf = (check: Check) => (value: unknown) => Array.isArray(value) && value.every(check);
const recordOf = (check: Check) => (value: unknown) => isRecord(value) && Object.values(value).every(check);
const fields = (checks: Record<string, Check>) => (value: unknown) =>
  isRecord(value) && Object.entries(checks).every(([key, check]) => check(value[key]));
const counts = (...keys: string[]): Record<string, Check> => Object.fromEntries(keys.map((key) => [key, isCount]));

const isFile = fields({ file: matches(/^\w[\w.-]*$/), bytes: isCount, sha256: matches(/^[\da-f]{64}$/) });

const isBand = fields({
  side: (side) => isCount(side) && side <= MAX_BAND_SIDE,
  pool: (pool) => BAND_POOLS.includes(pool as number),
});
const isLayerShortcuts = fields({
  mergeLimit: optional(Number.isFinite),
  pairLimit: optional(Number.isFinite),
  bands: listOf((band) => band === null || isBand(band)),
});
export const isShortcuts = (value: unknown): value is Shortcuts =>
  fields({ revision: isCount, layers: listOf(isLayerShortcuts), fewestFrames: optional(isCount) })(value);

const FIELDS: Record<Exclude<keyof Manifest, 'format'>, Check> = {
  version: isCount,
  name: isText,
  source: fields({ sha256: isText, recipe: isText }),
  dimensions: fields({
    ...counts('melBins', 'width', 'vocabulary', 'textPositions'),
    ...counts('encoderHeads', 'encoderLayers', 'decoderHeads', 'decoderLayers'),
  }),
  tokens: fields({
    ...counts('endOfText', 'startOfTranscript', 'startOfPrevious', 'noSpeech', 'noTimestamps'),
    ...counts('transcribe', 'translate'),
    languages: recordOf(isCount),
    suppressed: listOf(isCount),
    suppressedAtStart: listOf(isCount),
  }),
  capabilities: optional(
    fields({
      languages: listOf(isText),
      translates: isFlag,
      defaultLanguage: optional(isText),
      tellsSilence: optional(isFlag),
      takesContext: optional(isFlag),
      isReduced: optional(isFlag),
    }),
  ),
  alignmentHeads: listOf(listOf(isCount)),
  tailFrames: listOf(isCount),
  shortcuts: optional(isShortcuts),
  tokenizer: isFile,
  shards: listOf(isFile),
  adapters: recordOf(isFile),
  adapterLanguage: optional(isText),
  refit: optional(fields({ recipe: isText, characterErrorRate: Number.isFinite })),
  tensors: recordOf(
    fields({
      type: (type) => Object.hasOwn(ELEMENT_BYTES, String(type)),
      shape: listOf(isCount),
      ...counts('shard', 'offset'),
      bytes: optional(isCount),
    }),
  ),
};

/** Whether a response starts like a web page, as when a host answers every unknown path with its index page. */
export function looksLikeHtml(start: string): boolean {
  return /^\s*<(!doctype|!--|\?xml|html|head|body|meta|title|script|h1)/i.test(start);
}

/** Checks a manifest's text. `where` names it in errors. */
export function parseManifest(text: string, where: string): Manifest {
  const checkUrl = "Check that the model's URL is that of a folder written by `sotto pull`.";
  if (looksLikeHtml(text)) {
    throw new SottoError('pack-missing', `There is no pack here: ${where} is an HTML page. ${checkUrl}`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new SottoError('pack-corrupt', `${where} is truncated or is not JSON. ${REPULL}`, { cause });
  }
  if (!isRecord(json) || json.format !== PACK_FORMAT) {
    throw new SottoError('pack-missing', `${where} is not the manifest of a Sotto pack. ${checkUrl}`);
  }
  if (isCount(json.version) && json.version > PACK_VERSION) {
    throw new SottoError(
      'pack-unsupported',
      `${where} has pack format ${json.version}, and this Sotto reads up to ${PACK_VERSION}. ` +
        'Update Sotto, or make the pack again with this version of `sotto pull`.',
    );
  }
  for (const [field, check] of Object.entries(FIELDS)) {
    if (!check(json[field])) throw new SottoError('pack-corrupt', `${where} has a damaged "${field}". ${REPULL}`);
  }
  return json as unknown as Manifest;
}

/** Every file that a manifest names. */
export function filesOf({ shards, tokenizer, adapters }: Manifest): PackFile[] {
  return [...shards, tokenizer, ...Object.values(adapters)];
}

/** The bytes in some files. */
export function totalBytes(files: readonly { bytes: number }[]): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The elements in a tensor. */
export function elementsOf(shape: readonly number[]): number {
  return shape.reduce((product, size) => product * size, 1);
}
