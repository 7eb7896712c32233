import type { Block } from './input/recording.ts';
import { Mixer } from './mixer.ts';
import { Resampler } from './resampler.ts';

interface Stages {
  sampleRate: number;
  centre?: number;
  gathered: Float32Array[];
  mixer: Mixer;
  resampler: Resampler;
}

/** Turns blocks of any rate and channel count, which may change midway, into finite mono samples at 16 kHz. */
export class MonoStream {
  /** Seconds taken in. */
  get seconds(): number {
    return this.#earlierSeconds + (this.#stages ? this.#taken / this.#stages.sampleRate : 0);
  }

  readonly #mixSeconds: number;
  readonly #output: (samples: Float32Array) => void;
  #stages: Stages | undefined;
  #filled = 0;
  #taken = 0;
  #earlierSeconds = 0;

  /** Channels are compared over `mixSeconds` at a time. `output` must copy what it keeps. */
  constructor(mixSeconds: number, output: (samples: Float32Array) => void) {
    this.#mixSeconds = mixSeconds;
    this.#output = output;
  }

  push({ channels, sampleRate, centre }: Block): void {
    const before = this.#stages;
    if (before?.sampleRate !== sampleRate || before.gathered.length !== channels.length || before.centre !== centre)
      this.flush();
    this.#stages ??= {
      sampleRate,
      centre,
      gathered: channels.map(() => new Float32Array(Math.ceil(sampleRate * this.#mixSeconds))),
      mixer: new Mixer(channels.length, sampleRate, centre),
      resampler: new Resampler(sampleRate),
    };
    const { gathered } = this.#stages;
    const { length } = channels[0];
    for (let at = 0; at < length; ) {
      const count = Math.min(length - at, gathered[0].length - this.#filled);
      for (const [index, channel] of channels.entries())
        gathered[index].set(channel.subarray(at, at + count), this.#filled);
      at += count;
      this.#filled += count;
      if (this.#filled === gathered[0].length) this.#convert(this.#stages);
    }
    this.#taken += length;
  }

  /** Gives out all that is held back. */
  flush(): void {
    if (!this.#stages) return;
    this.#convert(this.#stages);
    this.#output(this.#stages.resampler.flush());
    this.#earlierSeconds = this.seconds;
    this.#taken = 0;
    this.#stages = undefined;
  }

  #convert({ gathered, mixer, resampler }: Stages): void {
    this.#output(resampler.push(mixer.mix(gathered.map((channel) => channel.subarray(0, this.#filled)))));
    this.#filled = 0;
  }
}
