/**
 * Empties an array's whole buffer now. The collector lets some 64 MB of dead buffers pile up in each thread before it
 * runs, and in a browser too old for `transfer` it still does.
 */
export function free({ buffer }: ArrayBufferView): void {
  if (buffer.byteLength > 0) (buffer as ArrayBuffer).transfer?.(0);
}
