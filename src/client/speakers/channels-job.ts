import type { AudioWindow } from '../../audio/types.ts';
import type { Warning } from '../../errors.ts';
import { addCost } from '../../model/meter.ts';
import { ChannelMerger } from '../../speakers/channel-merger.ts';
import { clock } from '../../transcript/clock.ts';
import { forReader } from '../../transcript/segment-words.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import type { FileWork } from '../file-job.ts';
import type { Job } from '../job.ts';
import { notify } from '../notify.ts';
import type { TranscribeOptions } from '../types.ts';

/** Transcribes each channel by itself, as one speaker's. The first channel's job keeps the warnings of all. */
export class ChannelsJob implements FileWork<Transcript> {
  readonly #newJob: (options: TranscribeOptions) => Job;
  readonly #options: TranscribeOptions;
  readonly #signal: AbortSignal;
  readonly #jobs = new Map<number, Job>();
  readonly #merger = new ChannelMerger();
  readonly #segments: Segment[] = [];

  constructor(newJob: (options: TranscribeOptions) => Job, options: TranscribeOptions, signal: AbortSignal) {
    this.#signal = signal;
    this.#newJob = newJob;
    this.#options = options;
    this.#jobOf(0);
  }

  get batchSize(): number {
    return Math.max(...Array.from(this.#jobs.values(), ({ batchSize }) => batchSize));
  }

  expect(window: AudioWindow): void {
    this.#jobOf(0).expect(window);
  }

  async add(windows: readonly AudioWindow[]): Promise<void> {
    const channelOf = ({ channel }: AudioWindow): number => channel?.index ?? 0;
    for (const window of windows) this.#merger.addWindow(window);
    for (const channel of new Set(windows.map(channelOf))) {
      await this.#jobOf(channel).add(windows.filter((window) => channelOf(window) === channel));
    }
  }

  reach(position: number): void {
    const jobs = [...this.#jobs.values()];
    for (const job of jobs) job.reach(position);
    for (const segment of this.#merger.release(Math.min(position, ...jobs.map(({ heldFrom }) => heldFrom)))) {
      this.#signal.throwIfAborted();
      this.#segments.push(forReader(segment, this.#options.words ?? false));
      notify(this.#options.onSegment, this.#segments[this.#segments.length - 1]);
    }
    if (!this.#merger.firstEcho) return;
    const { time, channels } = this.#merger.firstEcho;
    const found = `Channels ${channels[0] + 1} and ${channels[1] + 1} hold the same speech, first at ${clock(time)}.`;
    const message = `${found} Such speech is written once, for the louder one. If speakers share a channel, tell them apart by voice.`;
    this.warn([{ code: 'channels-alike', message }]);
  }

  warn(warnings: readonly Warning[]): void {
    this.#jobOf(0).warn(warnings);
  }

  finish(duration: number): Transcript {
    this.reach(Infinity);
    const [first, ...others] = this.#jobs.values();
    const seconds = { ...first.languages };
    for (const { cost, languages } of others) {
      addCost(first.cost, cost);
      for (const [language, spoken] of Object.entries(languages)) seconds[language] = (seconds[language] ?? 0) + spoken;
    }
    return first.finish(duration, this.#segments, seconds);
  }

  #jobOf(channel: number): Job {
    const job =
      this.#jobs.get(channel) ??
      this.#newJob({
        ...this.#options,
        words: true,
        onSegment: (segment) => this.#merger.addSegment(channel, segment),
        onWarning: channel === 0 ? this.#options.onWarning : (warning) => this.warn([warning]),
      });
    this.#jobs.set(channel, job);
    return job;
  }
}
