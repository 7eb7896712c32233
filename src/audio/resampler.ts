import { audioKernels, stage } from './kernels.ts';
import { SampleQueue } from './sample-queue.ts';
import { SAMPLE_RATE } from './types.ts';

/** The filter reaches this many samples of the lower rate to each side. */
const REACH = 16;
/** The cut-off, as a share of the lower rate's Nyquist frequency. */
const CUTOFF = 0.975;
const KAISER_BETA = 6.5;
/** Rates with no large factor in common with 16 kHz round each output's place to this many steps in a sample. */
const MAX_PHASES = 1024;

/** Brings a stream to 16 kHz through a Kaiser-windowed sinc, with no delay. How the input is split does not matter. */
export class Resampler {
  readonly #rate: number;
  readonly #taps: number;
  /** The filter's phases repeat after this many outputs. */
  readonly #period: number;
  readonly #filters: Float32Array;
  readonly #input: SampleQueue;
  #written = 0;

  constructor(sampleRate: number) {
    this.#rate = Math.round(sampleRate);
    const stretch = Math.max(1, this.#rate / SAMPLE_RATE);
    this.#taps = 8 * Math.ceil((REACH * stretch) / 4);
    this.#period = SAMPLE_RATE / greatestCommonDivisor(this.#rate, SAMPLE_RATE);
    this.#filters = designFilters(Math.min(MAX_PHASES, this.#period), this.#taps, CUTOFF / stretch);
    // With these zeros in front, an output's first tap lies at the input sample that it falls on.
    this.#input = new SampleQueue();
    this.#input.push(new Float32Array(this.#taps / 2 - 1));
  }

  /** The samples that are ready, valid until the kernels are next used. */
  push(samples: Float32Array): Float32Array {
    if (this.#rate === SAMPLE_RATE) return samples;
    const input = this.#input;
    input.push(samples);
    const ready = Math.ceil(((input.end - this.#taps + 1) * SAMPLE_RATE) / this.#rate);
    const remainder = (this.#written * this.#rate) % SAMPLE_RATE;
    const count = Math.max(0, ready - this.#written);
    const { kernels, heap } = audioKernels();
    const [filters, from, to] = stage([this.#filters, input.view(input.start, input.end)], count);
    const phases = this.#filters.length / this.#taps;
    kernels.resample(from, filters, to, count, this.#taps, phases, this.#rate, SAMPLE_RATE, remainder, this.#period);
    this.#written += count;
    input.dropBefore(Math.floor((this.#written * this.#rate) / SAMPLE_RATE));
    return heap.floatsAt(to, count);
  }

  /** The last samples, after which the stream is over. */
  flush(): Float32Array {
    return this.push(new Float32Array(this.#rate === SAMPLE_RATE ? 0 : this.#taps / 2));
  }
}

function designFilters(phases: number, taps: number, cutoff: number): Float32Array {
  const filters = new Float32Array(phases * taps);
  for (let phase = 0; phase < phases; phase++) {
    const filter = new Float64Array(taps).map((_, tap) => {
      const distance = tap - (taps / 2 - 1) - phase / phases;
      const angle = Math.PI * cutoff * distance;
      const window = besselI0(KAISER_BETA * Math.sqrt(1 - ((2 * distance) / taps) ** 2));
      return angle === 0 ? window : (window * Math.sin(angle)) / angle;
    });
    const sum = filter.reduce((total, value) => total + value);
    filters.set(
      filter.map((value) => value / sum),
      phase * taps,
    );
  }
  return filters;
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-9; k++) {
    term *= (x * x) / (4 * k * k);
    sum += term;
  }
  return sum;
}

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b));
