// What the input layer of base's sketcher gives for the refit speech, one clip after another. With these targets,
// refitting needs no copy of base.
import { SottoError } from '../../errors.ts';
import type { Matrix } from '../../ops/weights.ts';
import { readSafetensors } from '../../pack/safetensors.ts';
import { sha256Of } from '../../pack/sha256.ts';
import { type Folder, pathIn } from '../folder.ts';
import { writeSafetensors } from '../write-safetensors.ts';
import type { Donor } from './layer.ts';

export const TARGETS_FILE = 'refit/targets.safetensors';
const FORMAT_VERSION = '2';
/** Raise this with any change to refitting, so that packs are fitted again. */
const RECIPE_REVISION = 1;
/** Targets take 4 bits each, since a regression averages the rounding away. The step is in standard deviations. */
const [LEVELS, STEP] = [16, 0.4];

/** A hash of everything that a refit is made from, except the checkpoint. */
export const refitRecipe = async (supplies: Folder): Promise<string> =>
  sha256Of(`${RECIPE_REVISION} ${await sha256Of(await supplies.read(TARGETS_FILE))}`);

export function writeTargets({ rows, width, data }: Matrix, donor: Donor): Uint8Array {
  const [means, steps] = [new Float32Array(width), new Float32Array(width)];
  for (const [at, value] of data.entries()) means[at % width] += value / rows;
  for (const [at, value] of data.entries()) steps[at % width] += (value - means[at % width]) ** 2 / rows;
  for (const [column, variance] of steps.entries()) steps[column] = STEP * Math.sqrt(variance);
  const levels = new Int8Array(data.length / 2);
  for (const [at, value] of data.entries()) {
    const level = Math.floor((value - means[at % width]) / steps[at % width] + LEVELS / 2);
    levels[at >> 1] |= Math.max(0, Math.min(LEVELS - 1, level)) << (4 * (at & 1));
  }
  const tensors = {
    levels: { shape: [rows, width / 2], data: levels },
    means: { shape: [width], data: means },
    steps: { shape: [width], data: steps },
  };
  return writeSafetensors(tensors, { format_version: FORMAT_VERSION, sketcher_sha256: donor.sha256 });
}

export async function readTargets(supplies: Folder, donor: Donor): Promise<Matrix> {
  const path = pathIn(supplies, TARGETS_FILE);
  const file = readSafetensors(await supplies.read(TARGETS_FILE), path, 'internal');
  if (file.metadata.format_version !== FORMAT_VERSION || file.metadata.sketcher_sha256 !== donor.sha256) {
    const remedy = 'Run `npm run refit`, or pull with --no-refit.';
    throw new SottoError('internal', `${path} was made for another sketcher than the one in adapters/base. ${remedy}`);
  }
  const [levels, means, steps] = [file.int8('levels'), file.floats('means'), file.floats('steps')];
  const width = means.length;
  const data = new Float32Array(2 * levels.length).map((_, at) => {
    const level = (levels[at >> 1] >> (4 * (at & 1))) & (LEVELS - 1);
    return means[at % width] + (level + 0.5 - LEVELS / 2) * steps[at % width];
  });
  return { rows: data.length / width, width, data };
}
