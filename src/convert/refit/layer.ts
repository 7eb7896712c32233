// A refit changes only the input layer of base's sketcher. That layer is small enough to ship for a checkpoint.
import type { Manifest } from '../../pack/manifest.ts';
import { readSafetensors, type Safetensors } from '../../pack/safetensors.ts';
import { sha256Of } from '../../pack/sha256.ts';
import { type Folder, pathIn } from '../folder.ts';
import { type Tensors, tensorsIn, writeSafetensors } from '../write-safetensors.ts';

/** The file in a checkpoint's folder of `adapters/` that holds its refitted layer. */
export const LAYER_FILE = 'refit.safetensors';
const FORMAT_VERSION = '2';
const DONOR_FILE = 'base/sketcher.safetensors';

/** The sketcher of base, from which refitted ones are made. */
export interface Donor {
  file: Safetensors;
  sha256: string;
}

/** The outcome of a refit. A poor fit has no layer. */
export interface Refit extends Required<Pick<Manifest, 'refit'>> {
  layer?: Tensors;
}

export async function readDonor(supplies: Folder): Promise<Donor> {
  const bytes = await supplies.read(DONOR_FILE);
  return { file: readSafetensors(bytes, pathIn(supplies, DONOR_FILE)), sha256: await sha256Of(bytes) };
}

/** The donor's file with `layer` in place of its own, for the checkpoint of this width and hash. */
export function withLayer({ file }: Donor, layer: Tensors, width: number, sha256: string): Uint8Array {
  const shape = JSON.stringify({ ...JSON.parse(file.metadata.shape), features: width });
  return writeSafetensors({ ...tensorsIn(file), ...layer }, { ...file.metadata, shape, checkpoint_sha256: sha256 });
}

export function writeRefit({ layer = {}, refit }: Refit, donor: Donor): Uint8Array {
  const metadata = { format_version: FORMAT_VERSION, sketcher_sha256: donor.sha256, refit: JSON.stringify(refit) };
  return writeSafetensors(layer, metadata);
}

/** Undefined if the layer was fitted for another donor. */
export function readRefit(file: Safetensors, donor: Donor): Refit | undefined {
  const { format_version: version, sketcher_sha256: fittedFor, refit } = file.metadata;
  if (version !== FORMAT_VERSION || fittedFor !== donor.sha256) return undefined;
  return { layer: file.tensors.size > 0 ? tensorsIn(file) : undefined, refit: JSON.parse(refit) };
}
