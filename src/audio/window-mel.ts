// The audio worker's log-mel, on wasm/mel.ts. The converter uses the plain version in log-mel.ts.
import { roundUp } from '../ops/simd/kernels.ts';
import { audioKernels, planSpectra } from './kernels.ts';
import { filterBank, HANN, heardRowsOf, LOG_FLOOR, LOG_RANGE, paddedLength, padForCentredFrames } from './log-mel.ts';

let plan: number | undefined;
const packedFilters = new Map<number, number>();

function filtersFor(melBins: number): number {
  let address = packedFilters.get(melBins);
  if (address === undefined) {
    const values = filterBank(melBins).flatMap(({ first, weights }) => [first, weights.length, ...weights]);
    address = audioKernels().heap.copyOf(Float32Array.from(values));
    packedFilters.set(melBins, address);
  }
  return address;
}

/** The values of `logMel`, within rounding. */
export function windowMel(samples: Float32Array, melBins: number, frames: number): Float32Array {
  const { kernels, heap } = audioKernels();
  plan ??= planSpectra(HANN);
  const filters = filtersFor(melBins);
  const rows = 2 * frames;
  const heardRows = heardRowsOf(samples, rows);
  // The kernel takes four rows at a time.
  const [length, values] = [paddedLength(roundUp(heardRows, 4)), roundUp(rows, 4) * melBins];
  const padded = heap.workspace(4 * (length + values));
  const out = padded + 4 * length;
  padForCentredFrames(samples, heap.floatsAt(padded, length));
  kernels.melRows(padded, heardRows, plan, filters, melBins, out);
  heap.floatsAt(out, values).fill(LOG_FLOOR, heardRows * melBins);
  kernels.compressMel(out, values, LOG_RANGE);
  return heap.floatsAt(out, rows * melBins).slice();
}
