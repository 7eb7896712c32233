// Lines to samples: the inverse MDCT, its windows, and the overlap with the frame before.
import { type Layout, LONG, SEQUENCE, SHORT } from './layout.ts';

/** The short windows begin this far into a frame. */
const FLAT = (LONG - SHORT) / 2;
/** The standard's samples are 16-bit integers. */
const FULL_SCALE = 32_768;

const tabulate = (length: number, value: (at: number) => number): Float64Array =>
  new Float64Array(length).map((_, at) => value(at));

function besselI0(x: number): number {
  let [sum, term] = [1, 1];
  for (let k = 1; k < 50; k++) {
    term *= (x / 2 / k) ** 2;
    sum += term;
  }
  return sum;
}

/** The rising half of each shape of window. */
function slopesOf(size: number, alpha: number): Float64Array[] {
  const sums = tabulate(size + 1, (at) => besselI0(Math.PI * alpha * Math.sqrt(1 - ((2 * at) / size - 1) ** 2)));
  for (let at = 1; at <= size; at++) sums[at] += sums[at - 1];
  return [
    tabulate(size, (at) => Math.sin((Math.PI * (at + 0.5)) / (2 * size))),
    tabulate(size, (at) => Math.sqrt(sums[at] / sums[size])),
  ];
}

const LONG_SLOPES = slopesOf(LONG, 4);
const SHORT_SLOPES = slopesOf(SHORT, 6);
/** The side of a long window that meets short ones. */
const STEEP_SLOPES = SHORT_SLOPES.map((slope) => tabulate(LONG, (at) => slope[at - FLAT] ?? Number(at >= FLAT)));

/** The inverse MDCT of `size` lines, as a DCT-IV that is computed by an FFT of half that size. */
class Transform {
  readonly #size: number;
  /** Of the angles π × n ÷ (4 × size). */
  readonly #cos: Float64Array;
  readonly #sin: Float64Array;
  readonly #reversed: Uint16Array;
  readonly #re: Float64Array;
  readonly #im: Float64Array;
  readonly #folded: Float64Array;

  constructor(size: number) {
    const half = size / 2;
    this.#size = size;
    this.#cos = tabulate(4 * size, (at) => Math.cos((Math.PI * at) / (4 * size)));
    this.#sin = tabulate(4 * size, (at) => Math.sin((Math.PI * at) / (4 * size)));
    this.#reversed = new Uint16Array(half);
    for (let at = 1; at < half; at++) this.#reversed[at] = (this.#reversed[at >> 1] >> 1) + (at & 1) * (half / 2);
    [this.#re, this.#im, this.#folded] = [new Float64Array(half), new Float64Array(half), new Float64Array(size)];
  }

  /** Adds 2 × `size` samples to `out`, under a window that rises by one slope and falls by the other. */
  add(lines: Float32Array, rise: Float64Array, fall: Float64Array, out: Float32Array): void {
    const [size, half, cos, sin] = [this.#size, this.#size / 2, this.#cos, this.#sin];
    const [re, im, folded] = [this.#re, this.#im, this.#folded];
    for (let n = 0; n < half; n++) {
      const a = lines[2 * n];
      const b = lines[size - 1 - 2 * n];
      re[this.#reversed[n]] = a * cos[4 * n + 1] + b * sin[4 * n + 1];
      im[this.#reversed[n]] = b * cos[4 * n + 1] - a * sin[4 * n + 1];
    }
    this.#fft();
    const scale = 1 / (size * FULL_SCALE);
    for (let k = 0; k < half; k++) {
      folded[2 * k] = scale * (re[k] * cos[4 * k] + im[k] * sin[4 * k]);
      folded[size - 1 - 2 * k] = scale * (re[k] * sin[4 * k] - im[k] * cos[4 * k]);
    }
    for (let n = 0; n < half; n++) {
      out[n] += folded[half + n] * rise[n];
      out[size - 1 - n] -= folded[half + n] * rise[size - 1 - n];
      out[size + n] -= folded[half - 1 - n] * fall[size - 1 - n];
      out[2 * size - 1 - n] -= folded[half - 1 - n] * fall[n];
    }
  }

  /** In place, from inputs in bit-reversed order. */
  #fft(): void {
    const [re, im, cos, sin] = [this.#re, this.#im, this.#cos, this.#sin];
    for (let span = 1; span < re.length; span *= 2) {
      for (let k = 0, angle = 0; k < span; k++, angle += cos.length / span) {
        for (let low = k, high = k + span; high < re.length; low += 2 * span, high += 2 * span) {
          const turnedRe = re[high] * cos[angle] + im[high] * sin[angle];
          const turnedIm = im[high] * cos[angle] - re[high] * sin[angle];
          re[high] = re[low] - turnedRe;
          im[high] = im[low] - turnedIm;
          re[low] += turnedRe;
          im[low] += turnedIm;
        }
      }
    }
  }
}

const [LONG_TRANSFORM, SHORT_TRANSFORM] = [new Transform(LONG), new Transform(SHORT)];

/** One channel's filter bank. */
export class FilterBank {
  /** This frame's samples, and then its share of the next one's. */
  readonly #samples = new Float32Array(2 * LONG);
  #lastShape = 0;

  synthesize(lines: Float32Array, { sequence, shape, isShort }: Layout): Float32Array {
    const samples = this.#samples.copyWithin(0, LONG).fill(0, LONG);
    if (isShort) {
      for (let start = 0; start < LONG; start += SHORT) {
        const rise = SHORT_SLOPES[start === 0 ? this.#lastShape : shape];
        SHORT_TRANSFORM.add(lines.subarray(start), rise, SHORT_SLOPES[shape], samples.subarray(FLAT + start));
      }
    } else {
      const rise = (sequence === SEQUENCE.stop ? STEEP_SLOPES : LONG_SLOPES)[this.#lastShape];
      const fall = (sequence === SEQUENCE.start ? STEEP_SLOPES : LONG_SLOPES)[shape];
      LONG_TRANSFORM.add(lines, rise, fall, samples);
    }
    this.#lastShape = shape;
    return samples.slice(0, LONG);
  }
}
