import { audioKernels, stage } from './kernels.ts';

/** Float files are sometimes scaled like 32-bit integers. Anything beyond that is not sound. */
const MAX_SAMPLE = 2 ** 31;
/** A channel that correlates with the loudest below this is taken as inverted, until it correlates above zero. */
const INVERTED_BELOW = -0.7;
/** A channel with less than this share of the loudest one's energy so far does not dilute the others. */
const IDLE_SHARE = 1e-3;
/** Samples over which a change of weights is spread. */
const RAMP = 128;
/** The weight of the other channels of surround sound while the centre is in use. They hold the music and effects. */
const BESIDE_CENTRE = 0.06;
/** The centre is out of use when its recent peak has less than this share of the loudest channel's power. */
const CENTRE_IDLE_SHARE = 3e-3;
/** How fast that peak is forgotten, in decibels a second. It outlasts a pause between sentences. */
const CENTRE_DECAY_DB = 10;

/**
 * Mixes channels to mono so that speech survives: an inverted channel is turned back instead of cancelling the other,
 * and idle channels do not lower the level. In surround sound the centre leads. No channel is ever left out.
 */
export class Mixer {
  readonly #signs: number[];
  readonly #energySoFar: number[];
  readonly #sampleRate: number;
  readonly #centre: number | undefined;
  #centrePeak = 0;
  #weights: number[] | undefined;

  constructor(channelCount: number, sampleRate: number, centre?: number) {
    this.#sampleRate = sampleRate;
    this.#centre = centre !== undefined && centre < channelCount ? centre : undefined;
    this.#signs = new Array<number>(channelCount).fill(1);
    this.#energySoFar = new Array<number>(channelCount).fill(0);
  }

  /** The mix, valid until the kernels are next used. Samples that are not finite count as zero. */
  mix(channels: Float32Array[]): Float32Array {
    const { kernels, heap } = audioKernels();
    const { length } = channels[0];
    const addresses = stage(channels, length);
    kernels.keepFinite(addresses[0], channels.length * length, MAX_SAMPLE);
    if (channels.length === 1) return heap.floatsAt(addresses[0], length);
    const [sums] = addresses.splice(channels.length);
    const weights = this.#weigh(addresses, length);
    const mono = heap.floatsAt(sums, length).fill(0);
    for (const [index, weight] of weights.entries()) {
      const before = this.#weights?.[index] ?? weight;
      kernels.addWeighted(addresses[index], length, before, weight, Math.min(RAMP, length), sums);
    }
    if (this.#energySoFar.some((energy) => energy > 0)) this.#weights = weights;
    return mono;
  }

  /** `channels` are addresses in the kernels' memory. */
  #weigh(channels: number[], length: number): number[] {
    const { dot } = audioKernels().kernels;
    const signs = this.#signs;
    const energies = channels.map((channel) => dot(channel, channel, length));
    const loudest = energies.indexOf(Math.max(...energies));
    for (const [index, channel] of channels.entries()) {
      this.#energySoFar[index] += energies[index];
      if (index === loudest || energies[index] === 0) continue;
      const correlation = dot(channel, channels[loudest], length) / Math.sqrt(energies[index] * energies[loudest]);
      if (correlation < INVERTED_BELOW) signs[index] = -signs[loudest];
      else if (correlation > 0) signs[index] = signs[loudest];
    }
    if (this.#centreLeads(energies, length)) {
      return signs.map((sign, index) => (index === this.#centre ? sign : sign * BESIDE_CENTRE));
    }
    const idleBelow = IDLE_SHARE * Math.max(...this.#energySoFar);
    const active = this.#energySoFar.filter((energy) => energy >= idleBelow).length;
    return signs.map((sign) => sign / active);
  }

  #centreLeads(energies: number[], length: number): boolean {
    if (this.#centre === undefined || length === 0) return false;
    const decay = 10 ** ((-CENTRE_DECAY_DB * length) / this.#sampleRate / 10);
    this.#centrePeak = Math.max(this.#centrePeak * decay, energies[this.#centre] / length);
    return this.#centrePeak > (CENTRE_IDLE_SHARE * Math.max(...energies)) / length;
  }
}
