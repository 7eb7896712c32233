// Whatever its format, a checkpoint goes to Python as the CTranslate2 folder that training/ reads.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toFloat16 } from '../../ops/float16.ts';
import { CTRANSLATE2_FILE, ctranslate2Header, ctranslate2Variable } from './ctranslate2.ts';
import { tensorNames } from './tensor-names.ts';
import type { Checkpoint } from './types.ts';

/** `identity` is the hash by which adapters know the checkpoint. */
export function handOver(checkpoint: Checkpoint, identity: string, folder: string): void {
  const { tokenizer, tokens } = checkpoint;
  const [names, path] = [tensorNames(checkpoint), join(folder, CTRANSLATE2_FILE)];
  writeFileSync(path, ctranslate2Header(names.length));
  for (const name of names) {
    const stored = checkpoint.tensor(name);
    if (stored) appendFileSync(path, ctranslate2Variable(name, stored.shape, toFloat16(stored.read())));
  }
  writeFileSync(join(folder, 'tokenizer.json'), JSON.stringify(tokenizer));
  const config = {
    checkpoint_sha256: identity,
    suppress_ids: tokens.suppressed,
    suppress_ids_begin: tokens.suppressedAtStart,
  };
  writeFileSync(join(folder, 'config.json'), JSON.stringify(config));
}
