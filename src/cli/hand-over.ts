// Whatever its format, a checkpoint goes to Python as the CTranslate2 folder that training/ reads.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CTRANSLATE2_FILE, ctranslate2Header, ctranslate2Variable } from '../convert/checkpoint/ctranslate2.ts';
import { readTensor } from '../convert/checkpoint/stored-tensor.ts';
import { tensorNames } from '../convert/checkpoint/tensor-names.ts';
import type { Checkpoint } from '../convert/checkpoint/types.ts';
import { toFloat16 } from '../ops/float16.ts';

/** `identity` is the hash by which adapters know the checkpoint. */
export async function handOver(checkpoint: Checkpoint, identity: string, folder: string): Promise<void> {
  const { tokenizer, tokens } = checkpoint;
  const [names, path] = [tensorNames(checkpoint), join(folder, CTRANSLATE2_FILE)];
  writeFileSync(path, ctranslate2Header(names.length));
  for (const name of names) {
    const stored = checkpoint.tensor(name);
    if (stored) appendFileSync(path, ctranslate2Variable(name, stored.shape, toFloat16(await readTensor(stored))));
  }
  writeFileSync(join(folder, 'tokenizer.json'), JSON.stringify(tokenizer));
  const config = {
    checkpoint_sha256: identity,
    suppress_ids: tokens.suppressed,
    suppress_ids_begin: tokens.suppressedAtStart,
  };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
}
