// Whatever its format, a checkpoint goes to training/quantize as the CTranslate2 folder that training/ reads.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toFloat16 } from '../../pack/float16.ts';
import { type PartReader, readDecoder, readEncoder } from '../../pack/layout.ts';
import { CTRANSLATE2_FILE, ctranslate2Header, ctranslate2Variable } from '../checkpoint/ctranslate2.ts';
import type { Checkpoint } from '../checkpoint/types.ts';

/** The name of every tensor that a pack is made from. */
function tensorNames({ tensor, dimensions }: Checkpoint): string[] {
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

export function handOver(checkpoint: Checkpoint, folder: string): void {
  const { tokenizer, tokens } = checkpoint;
  const [names, path] = [tensorNames(checkpoint), join(folder, CTRANSLATE2_FILE)];
  writeFileSync(path, ctranslate2Header(names.length));
  for (const name of names) {
    const stored = checkpoint.tensor(name);
    if (stored) appendFileSync(path, ctranslate2Variable(name, stored.shape, toFloat16(stored.read())));
  }
  writeFileSync(join(folder, 'tokenizer.json'), JSON.stringify(tokenizer));
  const config = { suppress_ids: tokens.suppressed, suppress_ids_begin: tokens.suppressedAtStart };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
}
