// What base's adapters compute from the refit speech and from some tokens. With these, refitting needs no copy of base.
import { SottoError } from '../../errors.ts';
import type { Matrix } from '../../ops/weights.ts';
import { readSafetensors, type Safetensors } from '../../pack/safetensors.ts';
import { sha256Of } from '../../pack/sha256.ts';
import { type Folder, pathIn } from '../folder.ts';
import { type Tensors, writeSafetensors } from '../write-safetensors.ts';
import type { Donors } from './layers.ts';

export const TARGETS_FILE = 'refit/targets.safetensors';
const FORMAT_VERSION = '1';
/** Raise this with any change to refitting, so that packs are fitted again. */
const RECIPE_REVISION = 1;
/** Targets take 4 bits each, since a regression averages the rounding away. This step, in deviations, loses least. */
const [LEVELS, STEP] = [16, 0.4];

export interface Targets {
  /** The output of the sketcher's input layer, for the fitted clips one after another. */
  frames: Matrix;
  /** The spellings of some tokens, and the output of the light encoder's word-piece layer for each. */
  tokens: string[];
  pieces: Matrix;
}

/** Changes with anything that a refit is made from, but the checkpoint. */
export const refitRecipe = async (supplies: Folder): Promise<string> =>
  sha256Of(`${RECIPE_REVISION} ${await sha256Of(await supplies.read(TARGETS_FILE))}`);

function pack(name: string, { rows, width, data }: Matrix): Tensors {
  const [means, steps] = [new Float32Array(width), new Float32Array(width)];
  for (const [at, value] of data.entries()) means[at % width] += value / rows;
  for (const [at, value] of data.entries()) steps[at % width] += (value - means[at % width]) ** 2 / rows;
  for (const [column, variance] of steps.entries()) steps[column] = STEP * Math.sqrt(variance);
  const levels = new Int8Array(data.length / 2);
  for (const [at, value] of data.entries()) {
    const level = Math.floor((value - means[at % width]) / steps[at % width] + LEVELS / 2);
    levels[at >> 1] |= Math.max(0, Math.min(LEVELS - 1, level)) << (4 * (at & 1));
  }
  return {
    [`${name}.levels`]: { shape: [rows, width / 2], data: levels },
    [`${name}.means`]: { shape: [width], data: means },
    [`${name}.steps`]: { shape: [width], data: steps },
  };
}

function unpack(name: string, file: Safetensors): Matrix {
  const [levels, means, steps] = [
    file.int8(`${name}.levels`),
    file.floats(`${name}.means`),
    file.floats(`${name}.steps`),
  ];
  const width = means.length;
  const data = new Float32Array(2 * levels.length).map((_, at) => {
    const level = (levels[at >> 1] >> (4 * (at & 1))) & (LEVELS - 1);
    return means[at % width] + (level + 0.5 - LEVELS / 2) * steps[at % width];
  });
  return { rows: data.length / width, width, data };
}

export function writeTargets({ frames, tokens, pieces }: Targets, donors: Donors): Uint8Array {
  const metadata = { format_version: FORMAT_VERSION, adapters_sha256: donors.sha256, tokens: tokens.join(' ') };
  return writeSafetensors({ ...pack('frames', frames), ...pack('pieces', pieces) }, metadata);
}

export async function readTargets(supplies: Folder, donors: Donors): Promise<Targets> {
  const path = pathIn(supplies, TARGETS_FILE);
  const file = readSafetensors(await supplies.read(TARGETS_FILE), path, 'internal');
  if (file.metadata.format_version !== FORMAT_VERSION || file.metadata.adapters_sha256 !== donors.sha256) {
    const remedy = 'Run `npm run refit`, or pull with --no-refit.';
    throw new SottoError('internal', `${path} was made for other adapters than those in adapters/base. ${remedy}`);
  }
  return { frames: unpack('frames', file), tokens: file.metadata.tokens.split(' '), pieces: unpack('pieces', file) };
}
