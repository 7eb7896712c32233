// Temporal noise shaping: an all-pole filter along a window's lines.
import type { BitReader } from '../bit-reader.ts';
import { type Layout, LONG, SHORT } from './layout.ts';

export interface Filter {
  /** The first line, in the filter's direction. */
  start: number;
  size: number;
  step: 1 | -1;
  taps: number[];
}

/** Reads reflection coefficients, and turns them into the filter's taps. */
function readTaps(bits: BitReader, order: number, resolution: number): number[] {
  const size = resolution - bits.read(1);
  let taps: number[] = [];
  for (let count = 0; count < order; count++) {
    const level = (bits.read(size) << (32 - size)) >> (32 - size);
    const reflection = Math.sin((level * Math.PI) / (2 ** resolution + (level < 0 ? 1 : -1)));
    taps = [...taps.map((tap, at, before) => tap + reflection * before[count - 1 - at]), reflection];
  }
  return taps;
}

export function readFilters(bits: BitReader, { isShort, edges, shapedCount }: Layout): Filter[] {
  const filters: Filter[] = [];
  for (let window = 0; window < LONG; window += isShort ? SHORT : LONG) {
    let left = bits.read(isShort ? 1 : 2);
    const resolution = left > 0 ? 3 + bits.read(1) : 0;
    for (let top = edges.length - 1; left > 0; left--) {
      const bottom = Math.max(0, top - bits.read(isShort ? 4 : 6));
      const [from, to] = [bottom, top].map((band) => window + edges[Math.min(band, shapedCount)]);
      const order = bits.read(isShort ? 3 : 5);
      top = bottom;
      if (order === 0) continue;
      const step = bits.read(1) ? -1 : 1;
      filters.push({ start: step > 0 ? from : to - 1, size: to - from, step, taps: readTaps(bits, order, resolution) });
    }
  }
  return filters;
}

export function applyFilter(lines: Float32Array, { start, size, step, taps }: Filter): void {
  for (let done = 0, at = start; done < size; done++, at += step) {
    let value = lines[at];
    for (let tap = Math.min(done, taps.length); tap > 0; tap--) value -= taps[tap - 1] * lines[at - tap * step];
    lines[at] = value;
  }
}
