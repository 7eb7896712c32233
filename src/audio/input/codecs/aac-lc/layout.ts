// How a frame's 1,024 lines are divided into windows, groups and bands.
import type { BitReader } from '../bit-reader.ts';
import { BANDS } from './tables.ts';

export const LONG = 1024;
export const SHORT = 128;
export const SEQUENCE = { long: 0, start: 1, short: 2, stop: 3 };

/** The lines of one band in each of a group's windows. */
export interface Band {
  starts: number[];
  width: number;
}

/** The standard's `ics_info`. */
export interface Layout {
  sequence: number;
  /** 0 for the sine window, and 1 for the Kaiser-Bessel one. */
  shape: number;
  isShort: boolean;
  /** The edges of all bands in one window. */
  edges: number[];
  /** How many of them are coded. */
  count: number;
  /** Temporal noise shaping ends at this band. */
  shapedCount: number;
  /** The coded bands, group by group. */
  bands: Band[];
}

function edgesOf(widths: string): number[] {
  const edges = [0];
  for (const run of widths.split(' ')) {
    const [width, times = 1] = run.split('×').map(Number).reverse();
    for (let band = 0; band < times; band++) edges.push(edges[edges.length - 1] + width);
  }
  return edges;
}

const EDGES = BANDS.map(({ long, short }) => [edgesOf(long), edgesOf(short)]);

export function readLayout(bits: BitReader, sampleRate: number): Layout {
  bits.read(1);
  const [sequence, shape] = [bits.read(2), bits.read(1)];
  const isShort = sequence === SEQUENCE.short;
  const count = bits.read(isShort ? 4 : 6);
  const groups = [[0]];
  if (isShort) {
    for (let start = SHORT; start < LONG; start += SHORT) {
      if (bits.read(1)) groups[groups.length - 1].push(start);
      else groups.push([start]);
    }
  } else if (bits.read(1)) throw new Error('it uses prediction');

  const row = BANDS.findIndex(({ from }) => sampleRate >= from);
  const edges = EDGES[row][Number(isShort)];
  if (count >= edges.length) throw new Error('it has too many bands');
  const bands = groups.flatMap((windows) =>
    edges.slice(0, count).map((edge, band) => ({
      starts: windows.map((start) => start + edge),
      width: edges[band + 1] - edge,
    })),
  );
  const shapedCount = Math.min(count, BANDS[row].shaped[Number(isShort)]);
  return { sequence, shape, isShort, edges, count, shapedCount, bands };
}
