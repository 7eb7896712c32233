// A window leaves megabytes of dead buffers behind few objects, so V8 would let each worker gather about 100 MB of them.
import type { AudioWindow } from '../audio/types.ts';

/** More than V8 lets buffers grow by between collections. Pages that are never touched take no memory. */
const PROMPT_BYTES = 1 << 27;
/** The log-mel of about 20 s, so that every full window prompts. A collection takes several milliseconds. */
const VALUES_BETWEEN_PROMPTS = 150_000;

/** The first window prompts too, for what loading left behind. */
let values = VALUES_BETWEEN_PROMPTS;

/** To be called when a worker has done with some windows. Now and then it prompts the browser to collect garbage. */
export function noteGarbage(windows: readonly AudioWindow[]): void {
  for (const { mel } of windows) values += mel.length;
  if (values < VALUES_BETWEEN_PROMPTS) return;
  values = 0;
  try {
    // Reading it keeps a minifier from dropping it.
    values = new Uint8Array(PROMPT_BYTES).indexOf(0);
  } catch {
    // A browser that is short of memory collects anyway.
  }
}
