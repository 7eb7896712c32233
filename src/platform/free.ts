// Garbage collection waits for about 100 MB of buffers, so large ones are given back as soon as they are done with.

/** Empties an array that a script made. A browser too old for `transfer` keeps its buffer until the next collection. */
export function free({ buffer }: ArrayBufferView): void {
  (buffer as ArrayBuffer).transfer?.(0);
}

/**
 * Empties an array that a browser API made or was given. Chrome holds that memory for as long as the emptied buffer
 * lives, so it is moved to another buffer, which the next collection takes.
 */
export function freeFromBrowser({ buffer }: ArrayBufferView): void {
  free(new Uint8Array(structuredClone(buffer, { transfer: [buffer as ArrayBuffer] })));
}
