// Intensity stereo, which only old encoders use.
import { audioKernels } from '../../../kernels.ts';
import { type Layout, LINES } from './bands.ts';
import type { ScaleFactors } from './scale-factors.ts';
import type { Granule } from './side-info.ts';

/** MPEG-1's positions run from all right to all left. A higher one means that the band has no intensity stereo. */
const MPEG1_LEFTMOST = 6;

/** The gains of left and right for a band, if its position is one. */
function gainsAt(position: number, width: number, isMpeg1: boolean, { factorCoding }: Granule): number[] | undefined {
  if (isMpeg1) {
    const angle = (position * Math.PI) / 2 / MPEG1_LEFTMOST;
    const share = Math.sin(angle) / (Math.sin(angle) + Math.cos(angle));
    return position <= MPEG1_LEFTMOST ? [share, 1 - share] : undefined;
  }
  if (width > 0 && position === 2 ** width - 1) return undefined;
  const gain = 2 ** ((-Math.ceil(position / 2) * (1 + (factorCoding & 1))) / 4);
  return position % 2 ? [gain, 1] : [1, gain];
}

/** Above the right channel's last line, the left holds both, and the right's scale factors place it between them. */
export function fromIntensity(
  addresses: number[],
  { bands }: Layout,
  granule: Granule,
  { values, widths }: ScaleFactors,
  { isMpeg1, midSide }: { isMpeg1: boolean; midSide: boolean },
): void {
  const { kernels, heap } = audioKernels();
  const [left, right] = addresses.map((address) => heap.floatsAt(address, LINES));
  const coded = bands.map(({ start, end }) => right.subarray(start, end).some((line) => line !== 0));
  // Each window of a short block has its own last line. A long band lies below all three.
  const lastCoded = [-1, 0, 1, 2].map((window) =>
    bands.findLastIndex((band, index) => coded[index] && (window < 0 || band.window === window)),
  );
  for (const [index, { start, end, window }] of bands.entries()) {
    const last = lastCoded[window + 1];
    const windows = window < 0 ? 1 : 3;
    // The top band has no scale factor. It follows the band below, or lies in the middle if that one is coded.
    const source = index < bands.length - windows ? index : index - windows;
    const [position, width] = source > last ? [values[source], widths[source]] : [isMpeg1 ? MPEG1_LEFTMOST / 2 : 0, 0];
    const gains = index > last ? gainsAt(position, width, isMpeg1, granule) : undefined;
    if (gains) {
      for (let line = start; line < end; line++) {
        right[line] = left[line] * gains[1];
        left[line] *= gains[0];
      }
    } else if (midSide) kernels.mp3MidSide(addresses[0] + 4 * start, addresses[1] + 4 * start, end - start);
  }
}
