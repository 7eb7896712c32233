import type { Matrix } from '../ops/weights.ts';
import { fft400 } from './fft.ts';
import { SAMPLE_RATE, WINDOW_FRAMES } from './types.ts';

const FFT_SIZE = 400;
const HOP = 160;
const FREQUENCIES = FFT_SIZE / 2 + 1;
const WINDOW_SAMPLES = 2 * WINDOW_FRAMES * HOP;
export const LOG_FLOOR = -10;
/** Powers of ten kept below the loudest value. */
export const LOG_RANGE = 8;

export const HANN = new Float64Array(FFT_SIZE).map((_, i) => 0.5 - 0.5 * Math.cos((2 * Math.PI * i) / FFT_SIZE));

/** A triangular filter, without its zeros. */
interface MelFilter {
  first: number;
  weights: Float64Array;
}

const filterBanks = new Map<number, MelFilter[]>();

/**
 * Whisper's log-mel of mono samples at 16 kHz, as [2 × frames, melBins], where `frames` counts encoder frames.
 * Zero samples follow the audio, as they do in Whisper's 30 s window.
 */
export function logMel(samples: Float32Array, melBins: number, frames: number): Matrix {
  const rows = 2 * frames;
  const data = new Float32Array(rows * melBins).fill(LOG_FLOOR);
  const filters = filterBank(melBins);
  const heardRows = heardRowsOf(samples, rows);
  const padded = new Float32Array(paddedLength(heardRows + 1));
  padForCentredFrames(samples, padded);
  const spectrum = new Float64Array(2 * FFT_SIZE);
  const firstPower = new Float64Array(FREQUENCIES);
  const secondPower = new Float64Array(FREQUENCIES);

  // Two real frames share one complex transform, as its real and imaginary parts.
  for (let row = 0; row < heardRows; row += 2) {
    loadFrames(padded, row * HOP, spectrum);
    fft400(spectrum);
    separatePowers(spectrum, firstPower, secondPower);
    applyFilters(filters, firstPower, data, row * melBins);
    applyFilters(filters, secondPower, data, (row + 1) * melBins);
  }
  compress(data);
  return { rows, width: melBins, data };
}

/** A log-mel with fewer bins, nearly as `logMel` would have made it. */
export function withMelBins(mel: Matrix, melBins: number): Matrix {
  if (mel.width === melBins) return mel;
  const [from, to] = [filterBank(mel.width), filterBank(melBins)];
  const coverage = new Float64Array(FREQUENCIES);
  for (const { first, weights } of from) for (const [at, weight] of weights.entries()) coverage[first + at] += weight;
  const areas = from.map(({ weights }) => weights.reduce((sum, weight) => sum + weight, 0));
  const data = new Float32Array(mel.rows * melBins);
  const power = new Float64Array(FREQUENCIES);
  for (let row = 0; row < mel.rows; row++) {
    power.fill(0);
    for (const [bin, { first, weights }] of from.entries()) {
      const level = 10 ** (4 * mel.data[row * mel.width + bin] - 4) / areas[bin];
      for (let at = 0; at < weights.length; at++)
        power[first + at] += (level * weights[at]) / (coverage[first + at] || 1);
    }
    applyFilters(to, power, data, row * melBins);
  }
  compress(data);
  return { rows: mel.rows, width: melBins, data };
}

/** How many of `rows` frames reach any of the samples. */
export const heardRowsOf = ({ length }: Float32Array, rows: number): number =>
  Math.min(rows, Math.ceil((Math.min(length, WINDOW_SAMPLES) + FFT_SIZE / 2) / HOP));

export const paddedLength = (rows: number): number => rows * HOP + FFT_SIZE;

/** Fills `padded` with the samples and then zeros, mirrored at both ends of the 30 s. */
export function padForCentredFrames(samples: Float32Array, padded: Float32Array): void {
  const half = FFT_SIZE / 2;
  const audio = samples.subarray(0, Math.min(WINDOW_SAMPLES, padded.length - half));
  padded.fill(0, half + audio.length).set(audio, half);
  for (let i = 1; i <= half; i++) padded[half - i] = padded[half + i];
  const last = half + WINDOW_SAMPLES - 1;
  for (let i = 1; last + i < padded.length; i++) padded[last + i] = padded[last - i];
}

function loadFrames(padded: Float32Array, offset: number, spectrum: Float64Array): void {
  for (let i = 0; i < FFT_SIZE; i++) {
    spectrum[2 * i] = padded[offset + i] * HANN[i];
    spectrum[2 * i + 1] = padded[offset + HOP + i] * HANN[i];
  }
}

function separatePowers(spectrum: Float64Array, first: Float64Array, second: Float64Array): void {
  for (let bin = 0; bin < FREQUENCIES; bin++) {
    const mirror = bin === 0 ? 0 : 2 * (FFT_SIZE - bin);
    const sumRe = spectrum[2 * bin] + spectrum[mirror];
    const diffRe = spectrum[2 * bin] - spectrum[mirror];
    const sumIm = spectrum[2 * bin + 1] + spectrum[mirror + 1];
    const diffIm = spectrum[2 * bin + 1] - spectrum[mirror + 1];
    first[bin] = (sumRe * sumRe + diffIm * diffIm) / 4;
    second[bin] = (sumIm * sumIm + diffRe * diffRe) / 4;
  }
}

function applyFilters(filters: MelFilter[], power: Float64Array, data: Float32Array, offset: number): void {
  for (let bin = 0; bin < filters.length; bin++) {
    const { first, weights } = filters[bin];
    let sum = 0;
    for (let i = 0; i < weights.length; i++) sum += weights[i] * power[first + i];
    data[offset + bin] = Math.max(LOG_FLOOR, Math.log(sum) * Math.LOG10E);
  }
}

function compress(data: Float32Array): void {
  let loudest = LOG_FLOOR;
  for (let i = 0; i < data.length; i++) if (data[i] > loudest) loudest = data[i];
  const floor = loudest - LOG_RANGE;
  for (let i = 0; i < data.length; i++) data[i] = (Math.max(data[i], floor) + 4) / 4;
}

/** Slaney's scale: linear up to 1 kHz, which is 15 mel, and logarithmic above. */
const LOG_STEP = Math.log(6.4) / 27;
const TOP_MEL = 15 + Math.log(SAMPLE_RATE / 2 / 1000) / LOG_STEP;
const hertzOf = (mel: number): number => (mel < 15 ? (mel * 1000) / 15 : 1000 * Math.exp((mel - 15) * LOG_STEP));

export function filterBank(melBins: number): MelFilter[] {
  const known = filterBanks.get(melBins);
  if (known) return known;
  const spacing = SAMPLE_RATE / FFT_SIZE;
  const filters = Array.from({ length: melBins }, (_, bin) => {
    const [low, centre, high] = [0, 1, 2].map((edge) => hertzOf((TOP_MEL * (bin + edge)) / (melBins + 1)));
    const first = Math.ceil(low / spacing);
    const weights = new Float64Array(Math.floor(high / spacing) + 1 - first).map((_, i) => {
      const hertz = (first + i) * spacing;
      return (Math.min((hertz - low) / (centre - low), (high - hertz) / (high - centre)) * 2) / (high - low);
    });
    return { first, weights };
  });
  filterBanks.set(melBins, filters);
  return filters;
}
