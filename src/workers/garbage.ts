// Each window allocates a few large buffers, too few to trigger garbage collection. Left alone, V8 would let each
// worker gather about 100 MB of them.
import type { AudioWindow } from '../audio/types.ts';

/** Allocating this much makes V8 collect garbage. The pages are never touched, so they take no memory. */
const PROMPT_BYTES = 1 << 27;
/** The log-mel values of about 20 s, so that each full window triggers a collection, which takes several milliseconds. */
const VALUES_BETWEEN_PROMPTS = 150_000;

/** Starts at the limit, so that the first window also frees what loading left behind. */
let values = VALUES_BETWEEN_PROMPTS;

/** To be called when a worker has done with some windows. Now and then it prompts the browser to collect garbage. */
export function noteGarbage(windows: readonly AudioWindow[]): void {
  for (const { mel } of windows) values += mel.length;
  if (values < VALUES_BETWEEN_PROMPTS) return;
  collectGarbage();
}

/** Prompts the browser to collect garbage now. */
export function collectGarbage(): void {
  values = 0;
  try {
    // Reading it keeps a minifier from dropping it.
    values = new Uint8Array(PROMPT_BYTES).indexOf(0);
  } catch {
    // A browser that is short of memory collects anyway.
  }
}
