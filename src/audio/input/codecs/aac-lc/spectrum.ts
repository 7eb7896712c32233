// One channel's part of a frame, which the standard calls an individual channel stream, and the joining of a pair.
import type { BitReader } from '../bit-reader.ts';
import { readIndex } from './huffman.ts';
import { type Layout, LONG, readLayout } from './layout.ts';
import { type Filter, readFilters } from './noise-shaping.ts';

/** Codebook numbers with a meaning of their own. */
const BOOK = { zeros: 0, escapes: 11, reserved: 12, noise: 13, opposed: 14, inPhase: 15 };
/** For books 1 and 2, 3 and 4, and so on: how many lines a codeword holds, and their range. */
const PACKINGS = [
  { lines: 4, values: 3, least: -1 },
  { lines: 4, values: 3, least: 0 },
  { lines: 2, values: 9, least: -4 },
  { lines: 2, values: 8, least: 0 },
  { lines: 2, values: 13, least: 0 },
  { lines: 2, values: 17, least: 0 },
];
const ESCAPE = 16;
const MAX_ESCAPE_BITS = 12;
/** A level stands for its 4/3 power. Pulses may add a little to the largest. */
const CUBE_ROOTS = new Float64Array(2 ** (MAX_ESCAPE_BITS + 1) + 64).map((_, level) => Math.cbrt(level));

export interface Spectrum {
  layout: Layout;
  /** One for each of the layout's bands, as are the gains. */
  books: number[];
  gains: number[];
  filters: Filter[];
  lines: Float32Array;
}

function readBooks(bits: BitReader, { isShort, count, bands }: Layout): number[] {
  const [size, more] = isShort ? [3, 7] : [5, 31];
  const books: number[] = [];
  while (books.length < bands.length) {
    const book = bits.read(4);
    let length = 0;
    for (let part = more; part === more; length += part) part = bits.read(size);
    if (book === BOOK.reserved || (books.length % count) + length > count) throw new Error('a section is invalid');
    for (; length > 0; length--) books.push(book);
  }
  return books;
}

/** Lines, noise and intensity each count on from their own last value. */
function readGains(bits: BitReader, books: number[], globalGain: number): number[] {
  const difference = (): number => readIndex(bits, 0) - 60;
  let [scale, position] = [globalGain, 0];
  let energy: number | undefined;
  return books.map((book) => {
    if (book === BOOK.zeros) return 0;
    if (book === BOOK.noise) {
      energy = energy === undefined ? globalGain - 90 + bits.read(9) - 256 : energy + difference();
      return 2 ** (Math.min(energy, 155) / 4);
    }
    if (book >= BOOK.opposed) {
      position += difference();
      return (book === BOOK.inPhase ? 1 : -1) * 2 ** (-Math.max(position, -155) / 4);
    }
    scale += difference();
    if (scale < 0 || scale > 255) throw new Error('a scale factor is out of range');
    return 2 ** ((scale - 100) / 4);
  });
}

function readPulses(bits: BitReader, { edges, isShort }: Layout): { line: number; size: number }[] {
  const length = bits.read(2) + 1;
  let line = edges[bits.read(6)];
  if (isShort || line === undefined) throw new Error('a pulse is invalid');
  return Array.from({ length }, () => {
    line += bits.read(5);
    return { line, size: bits.read(4) };
  });
}

function readEscape(bits: BitReader): number {
  let size = 4;
  while (bits.read(1)) if (++size > MAX_ESCAPE_BITS) throw new Error('a line is too large');
  return (1 << size) + bits.read(size);
}

function readLevels(bits: BitReader, book: number, levels: Float32Array, start: number, width: number): void {
  const { lines, values, least } = PACKINGS[(book - 1) >> 1];
  for (let first = start; first < start + width; first += lines) {
    const end = first + lines;
    for (let at = end - 1, index = readIndex(bits, book); at >= first; at--, index = (index / values) | 0) {
      levels[at] = (index % values) + least;
    }
    if (least < 0) continue;
    for (let at = first; at < end; at++) if (levels[at] !== 0 && bits.read(1)) levels[at] = -levels[at];
    for (let at = first; at < end && book === BOOK.escapes; at++) {
      if (Math.abs(levels[at]) === ESCAPE) levels[at] = Math.sign(levels[at]) * readEscape(bits);
    }
  }
}

/** Fills a band with noise whose length, as a vector, is `gain`. */
function fillNoise(band: Float32Array, gain: number, random: () => number): void {
  for (let at = 0; at < band.length; at++) band[at] = random();
  const scale = gain / Math.hypot(...band);
  for (let at = 0; at < band.length; at++) band[at] *= scale;
}

/** `common` is the layout that a pair shares, if it does. */
export function readSpectrum(bits: BitReader, sampleRate: number, random: () => number, common?: Layout): Spectrum {
  const globalGain = bits.read(8);
  const layout = common ?? readLayout(bits, sampleRate);
  const books = readBooks(bits, layout);
  const gains = readGains(bits, books, globalGain);
  const pulses = bits.read(1) ? readPulses(bits, layout) : [];
  const filters = bits.read(1) ? readFilters(bits, layout) : [];
  if (bits.read(1)) throw new Error('it uses gain control');

  const lines = new Float32Array(LONG);
  for (const [band, { starts, width }] of layout.bands.entries()) {
    if (books[band] === BOOK.zeros || books[band] >= BOOK.noise) continue;
    for (const start of starts) readLevels(bits, books[band], lines, start, width);
  }
  for (const { line, size } of pulses) lines[line] += lines[line] > 0 ? size : -size;
  for (const [band, { starts, width }] of layout.bands.entries()) {
    for (const start of starts) {
      if (books[band] === BOOK.noise) fillNoise(lines.subarray(start, start + width), gains[band], random);
      else for (let at = start; at < start + width; at++) lines[at] *= gains[band] * CUBE_ROOTS[Math.abs(lines[at])];
    }
  }
  return { layout, books, gains, filters, lines };
}

/** Reads a pair of channels, and undoes its mid/side and intensity coding. */
export function readPair(bits: BitReader, sampleRate: number, random: () => number): Spectrum[] {
  const common = bits.read(1) ? readLayout(bits, sampleRate) : undefined;
  // No band, the bands that are marked, or all.
  const mode = common ? bits.read(2) : 0;
  const isMidSide = common?.bands.map(() => (mode === 1 ? bits.read(1) === 1 : mode > 0)) ?? [];
  const pair = [readSpectrum(bits, sampleRate, random, common), readSpectrum(bits, sampleRate, random, common)];
  const [{ lines: left, books: leftBooks }, { lines: right, books, gains, layout }] = pair;
  for (const [band, { starts, width }] of layout.bands.entries()) {
    const isIntensity = books[band] >= BOOK.opposed;
    if (!isIntensity && (!isMidSide[band] || Math.max(leftBooks[band], books[band]) >= BOOK.noise)) continue;
    const gain = isMidSide[band] ? -gains[band] : gains[band];
    for (const start of starts) {
      for (let at = start; at < start + width; at++) {
        const mid = left[at];
        if (!isIntensity) left[at] = mid + right[at];
        right[at] = isIntensity ? mid * gain : mid - right[at];
      }
    }
  }
  return pair;
}
