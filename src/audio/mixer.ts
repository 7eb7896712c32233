import { dot } from '../algorithms/dot.ts';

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

  mix(channels: Float32Array[]): Float32Array {
    if (channels.length === 1) return channels[0];
    const weights = this.#weigh(channels);
    const mono = new Float32Array(channels[0].length);
    const ramp = Math.min(RAMP, mono.length);
    for (const [index, channel] of channels.entries()) {
      const weight = weights[index];
      const before = this.#weights?.[index] ?? weight;
      for (let i = 0; i < ramp; i++) mono[i] += channel[i] * (before + ((weight - before) * i) / ramp);
      for (let i = ramp; i < mono.length; i++) mono[i] += channel[i] * weight;
    }
    if (this.#energySoFar.some((energy) => energy > 0)) this.#weights = weights;
    return mono;
  }

  #weigh(channels: Float32Array[]): number[] {
    const signs = this.#signs;
    const energies = channels.map((channel) => dot(channel, channel));
    const loudest = energies.indexOf(Math.max(...energies));
    for (const [index, channel] of channels.entries()) {
      this.#energySoFar[index] += energies[index];
      if (index === loudest || energies[index] === 0) continue;
      const correlation = dot(channel, channels[loudest]) / Math.sqrt(energies[index] * energies[loudest]);
      if (correlation < INVERTED_BELOW) signs[index] = -signs[loudest];
      else if (correlation > 0) signs[index] = signs[loudest];
    }
    if (this.#centreLeads(energies, channels[0].length)) {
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
