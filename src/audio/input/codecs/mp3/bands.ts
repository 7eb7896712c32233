// How a granule's lines are grouped into scale factor bands.
import { BAND_WIDTHS } from './tables.ts';

export const LINES = 576;
export const SUBBAND_LINES = 18;

/** A mixed block is long in its lowest subbands, and short above. */
export type BlockKind = 'long' | 'short' | 'mixed';

export interface Band {
  /** Its lines, in the order of the stream. */
  start: number;
  end: number;
  /** Which of a short block's three windows it is in; −1 in a long one. */
  window: number;
}

export interface Layout {
  bands: Band[];
  /** The lines before the first short band. */
  longLines: number;
  /** Where the first region of pairs ends, in a granule that does not say. */
  regionEnd: number;
}

/** In a mixed block, the long bands stand for this many short ones. */
const MIXED_SHORT_BANDS = 3;

const sum = (widths: number[]): number => widths.reduce((total, width) => total + width, 0);

function layoutOf(long: number[], short: number[], regionEnd: number): Layout {
  const bands: Band[] = [];
  const add = (width: number, window: number): void => {
    const start = bands.at(-1)?.end ?? 0;
    bands.push({ start, end: start + width, window });
  };
  const longLines = LINES - 3 * sum(short);
  for (const width of long) if ((bands.at(-1)?.end ?? 0) < longLines) add(width, -1);
  for (const width of short) for (const window of [0, 1, 2]) add(width, window);
  return { bands, longLines, regionEnd };
}

export function layoutsAt(sampleRate: number): Record<BlockKind, Layout> {
  // 11,025 and 12,000 Hz have the bands of 16,000.
  const [long, short] = BAND_WIDTHS[sampleRate] ?? BAND_WIDTHS[16_000];
  const lowLines = 3 * sum(short.slice(0, MIXED_SHORT_BANDS));
  return {
    long: layoutOf(long, [], sum(long.slice(0, 8))),
    short: layoutOf([], short, lowLines),
    mixed: layoutOf(long, short.slice(MIXED_SHORT_BANDS), lowLines),
  };
}
