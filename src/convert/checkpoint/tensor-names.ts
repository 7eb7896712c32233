import { type PartReader, readDecoder, readEncoder } from '../../pack/layout.ts';
import type { Checkpoint } from './types.ts';

/** The name of every tensor that a pack is made from. */
export function tensorNames({ tensor, dimensions }: Checkpoint): string[] {
  const names: string[] = [];
  const note = (...own: string[]): Float32Array => {
    names.push(...own);
    return new Float32Array();
  };
  const parts: PartReader = {
    floats: (name) => note(name),
    size: () => 0,
    linear: (name, outputs, inputs) => ({
      outputs,
      inputs,
      values: new Int8Array(),
      scales: note(`${name}.weight`, `${name}.bias`),
    }),
  };
  readEncoder(parts, dimensions);
  readDecoder(parts, dimensions);
  return names.filter((name) => tensor(name));
}
