import type { AudioWindow } from '../../audio/types.ts';
import { addCost } from '../../model/meter.ts';
import { ChannelMerger } from '../../speakers/channel-merger.ts';
import { clock } from '../../transcript/clock.ts';
import type { Transcript } from '../../transcript/types.ts';
import { Job } from '../job.ts';
import type { TranscribeOptions } from '../types.ts';

/** Has each channel transcribed by a job of its own, as one speaker's, and merges their segments. */
export class ChannelsJob extends Job {
  readonly #jobs = new Map<number, Job>();
  readonly #merger = new ChannelMerger();

  override get languages(): Job['languages'] {
    const seconds: Record<string, number> = {};
    for (const { languages } of this.#jobs.values()) {
      for (const [language, spoken] of Object.entries(languages)) seconds[language] = (seconds[language] ?? 0) + spoken;
    }
    return seconds;
  }

  override async add(windows: readonly AudioWindow[]): Promise<void> {
    for (const window of windows) this.#merger.addWindow(window);
    for (const [channel, own] of Map.groupBy(windows, ({ channel }) => channel?.index ?? 0)) {
      await this.#jobOf(channel).add(own);
    }
    this.batchSize = Math.max(1, ...Array.from(this.#jobs.values(), ({ batchSize }) => batchSize));
  }

  override reach(position: number): void {
    const jobs = [...this.#jobs.values()];
    for (const job of jobs) job.reach(position);
    const settled = Math.min(position, ...jobs.map(({ heldFrom }) => heldFrom));
    for (const segment of this.#merger.release(settled)) this.give(segment);
    if (!this.#merger.firstEcho) return;
    const { time, channels } = this.#merger.firstEcho;
    const found = `Channels ${channels[0] + 1} and ${channels[1] + 1} hold the same speech, first at ${clock(time)}.`;
    const message = `${found} Such speech is written once, for the louder one. If speakers share a channel, tell them apart by voice.`;
    this.warn([{ code: 'channels-alike', message }]);
  }

  override finish(duration: number): Promise<Transcript> {
    for (const { cost } of this.#jobs.values()) addCost(this.cost, cost);
    return super.finish(duration);
  }

  #jobOf(channel: number): Job {
    const options: TranscribeOptions = {
      ...this.options,
      words: true,
      onSegment: (segment) => this.#merger.addSegment(channel, segment),
      onWarning: (warning) => this.warn([warning]),
    };
    const job = this.#jobs.get(channel) ?? new Job(this.model, this.settings, options, this.signal);
    this.#jobs.set(channel, job);
    return job;
  }
}
