import { SottoError, type Warning } from '../errors.ts';
import type { Block } from './input/recording.ts';
import { type AudioWindow, MAX_SPEAKERS } from './types.ts';
import type { Windower } from './windower.ts';

/** A file's windowers: one for the mix of its channels, or one for each. They all get audio up to the same time. */
export class ChannelWindowers {
  readonly #windowers: Windower[];
  readonly #create: () => Windower;
  readonly #eachChannel: boolean;

  constructor(create: () => Windower, eachChannel: boolean) {
    this.#create = create;
    this.#eachChannel = eachChannel;
    this.#windowers = [create()];
  }

  /** The first windower, whose clock the others follow. */
  get first(): Windower {
    return this.#windowers[0];
  }

  /** The time before which no later window starts. */
  get position(): number {
    return Math.min(...this.#windowers.map(({ position }) => position));
  }

  /** Read these once the input has ended. */
  get warnings(): Warning[] {
    const message =
      "The recording has only one channel, so all of it is one speaker's. Tell speakers apart by voice instead.";
    return this.#eachChannel && this.#windowers.length === 1 ? [{ code: 'speakers-unavailable', message }] : [];
  }

  get ended(): boolean {
    return this.#windowers.every(({ ended }) => ended);
  }

  get canJudge(): boolean {
    return this.#windowers.some(({ canJudge }) => canJudge);
  }

  push(block: Block): void {
    if (this.#eachChannel) this.#pushApart(block);
    else this.first.push(block);
  }

  /** A joined file may gain or lose channels midway. A lost one goes on as silence. */
  #pushApart({ channels, sampleRate }: Block): void {
    if (channels.length > MAX_SPEAKERS) {
      const limit = `speakers: 'channels' takes up to ${MAX_SPEAKERS} channels, and the recording has ${channels.length}`;
      throw new SottoError('invalid-option', `${limit}. Use speakers: true.`);
    }
    while (this.#windowers.length < channels.length)
      this.#windowers.push(Object.assign(this.#create(), { origin: this.first.received }));
    for (const [index, windower] of this.#windowers.entries()) {
      windower.push({ channels: [channels[index] ?? new Float32Array(channels[0].length)], sampleRate });
    }
  }

  endInput(): void {
    for (const windower of this.#windowers) windower.endInput();
  }

  async judge(): Promise<void> {
    for (const windower of this.#windowers) if (windower.canJudge) await windower.judge();
  }

  /** A window that is complete, if there is one. */
  take(): AudioWindow | undefined {
    for (const [index, windower] of this.#windowers.entries()) {
      const plan = windower.plan();
      if (!plan?.closed) continue;
      const channel = this.#eachChannel && { channel: { index, levels: windower.levels(plan) } };
      return { ...windower.take(plan), ...channel };
    }
    return undefined;
  }
}
