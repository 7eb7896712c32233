// Each window allocates a few large buffers, too few to trigger garbage collection. Left alone, V8 would let each
// worker gather about 100 MB of those that it cannot free itself.
import { type AudioWindow, lengthOf } from '../audio/types.ts';

/** Allocating this much makes V8 collect garbage. The pages are never touched, so they take no memory. */
const PROMPT_BYTES = 1 << 27;

let seconds = 0;

/** To be called when a worker has done with some windows. It prompts a collection after each `mostSeconds` of them. */
export function noteGarbage(windows: readonly AudioWindow[], mostSeconds: number): void {
  for (const window of windows) seconds += lengthOf(window);
  if (seconds >= mostSeconds) collectGarbage();
}

/** Prompts the browser to collect garbage now. */
export function collectGarbage(): void {
  seconds = 0;
  try {
    // Reading it keeps a minifier from dropping it.
    seconds = new Uint8Array(PROMPT_BYTES).indexOf(0);
  } catch {
    // A browser that is short of memory collects anyway.
  }
}
