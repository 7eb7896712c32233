// A refit changes one layer in each of two adapters of base's. Those layers are small enough to ship for a checkpoint.
import type { Manifest } from '../../pack/manifest.ts';
import { readSafetensors, type Safetensors } from '../../pack/safetensors.ts';
import { sha256Of } from '../../pack/sha256.ts';
import { type Folder, pathIn } from '../folder.ts';
import { type Tensors, tensorsIn, writeSafetensors } from '../write-safetensors.ts';

/** The file in a checkpoint's folder of `adapters/` that holds its refitted layers. */
export const LAYERS_FILE = 'refit.safetensors';
const FORMAT_VERSION = '1';
const DONORS = ['phrases', 'sketcher'] as const;
type DonorName = (typeof DONORS)[number];

/** The adapters of base's that refitted ones are made from. */
export type Donors = Record<DonorName, Safetensors> & { sha256: string };

/** The outcome of a refit. An adapter that could not be fitted well has no layer. */
export interface Refit extends Required<Pick<Manifest, 'refit'>> {
  layers: Partial<Record<DonorName, Tensors>>;
}

export async function readDonors(supplies: Folder): Promise<Donors> {
  const [phrases, sketcher] = await Promise.all(
    DONORS.map(async (name) => {
      const file = `base/${name}.safetensors`;
      const bytes = await supplies.read(file);
      return { file: readSafetensors(bytes, pathIn(supplies, file)), sha256: await sha256Of(bytes) };
    }),
  );
  const sha256 = await sha256Of(`${sketcher.sha256},${phrases.sha256}`);
  return { phrases: phrases.file, sketcher: sketcher.file, sha256 };
}

/** A donor's file with `layer` in place of its own, for the checkpoint of this width and hash. */
export function withLayer(donor: Safetensors, layer: Tensors, width: number, sha256: string): Uint8Array {
  const shape = JSON.stringify({ ...JSON.parse(donor.metadata.shape), features: width });
  return writeSafetensors({ ...tensorsIn(donor), ...layer }, { ...donor.metadata, shape, checkpoint_sha256: sha256 });
}

export function refittedFiles(
  donors: Donors,
  { layers }: Refit,
  width: number,
  sha256: string,
): [string, Uint8Array][] {
  return DONORS.flatMap((name) => (layers[name] ? [[name, withLayer(donors[name], layers[name], width, sha256)]] : []));
}

export function writeRefit({ layers, refit }: Refit, donors: Donors): Uint8Array {
  const tensors = Object.entries(layers).flatMap(([adapter, layer]) =>
    Object.entries(layer).map(([name, tensor]) => [`${adapter}/${name}`, tensor]),
  );
  const metadata = { format_version: FORMAT_VERSION, adapters_sha256: donors.sha256, refit: JSON.stringify(refit) };
  return writeSafetensors(Object.fromEntries(tensors), metadata);
}

/** Undefined if the layers were fitted for other donors. */
export function readRefit(file: Safetensors, donors: Donors): Refit | undefined {
  const { format_version: version, adapters_sha256: fittedFor, refit } = file.metadata;
  if (version !== FORMAT_VERSION || fittedFor !== donors.sha256) return undefined;
  const layers: Record<string, Tensors> = {};
  for (const [path, tensor] of Object.entries(tensorsIn(file))) {
    const [adapter, name] = path.split('/');
    layers[adapter] = { ...layers[adapter], [name]: tensor };
  }
  return { layers, refit: JSON.parse(refit) };
}
