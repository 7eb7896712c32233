import { unshared } from 'wasm:probe/relaxed';
import { bytesOf } from './base64.ts';

/** Whether this browser can run the kernels' faster build. */
export function supportsRelaxedSimd(): boolean {
  return typeof WebAssembly === 'object' && WebAssembly.validate(bytesOf(unshared));
}
