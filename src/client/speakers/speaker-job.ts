import type { AudioWindow } from '../../audio/types.ts';
import { messageOf, type Warning } from '../../errors.ts';
import { forReader } from '../../transcript/segment-words.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import type { FileWork } from '../file-job.ts';
import type { Job } from '../job.ts';
import { notify } from '../notify.ts';
import type { TranscribeOptions } from '../types.ts';
import type { Diarizer } from './diarizer.ts';

export const speakersUnavailable = (thrown: unknown): Warning => ({
  code: 'speakers-unavailable',
  message: `Speakers could not be told apart, so the text has none. ${messageOf(thrown)}`,
});

/** A transcription that also tells who spoke. If that fails, the text stands without speakers. */
export class SpeakerJob implements FileWork<Transcript> {
  readonly #job: Job;
  readonly #listsWords: boolean;
  readonly #signal: AbortSignal;
  #diarizer: Diarizer | undefined;

  constructor(
    newJob: (options: TranscribeOptions) => Job,
    diarizer: Diarizer,
    options: TranscribeOptions,
    signal: AbortSignal,
  ) {
    this.#diarizer = diarizer;
    this.#listsWords = options.words ?? false;
    this.#signal = signal;
    const onSegment = (segment: Segment): void => {
      this.#diarizer?.log.addSegment(segment);
      notify(options.onSegment, forReader(segment, this.#listsWords));
    };
    this.#job = newJob({ ...options, words: true, onSegment });
  }

  get batchSize(): number {
    return this.#job.batchSize;
  }

  expect(window: AudioWindow): void {
    this.#job.expect(window);
  }

  async add(windows: readonly AudioWindow[]): Promise<void> {
    await this.#diarizer?.add(windows, this.warn).catch(this.#giveUp);
    await this.#job.add(windows);
  }

  reach(position: number): void {
    this.#job.reach(position);
    this.#diarizer?.log.forgetBefore(Math.min(position, this.#job.heldFrom));
  }

  readonly warn = (warnings: readonly Warning[]): void => this.#job.warn(warnings);

  async finish(duration: number): Promise<Transcript> {
    this.#job.reach(Infinity);
    const { segments } = this.#job;
    const labelled = (await this.#diarizer?.label(segments, this.warn).catch(this.#giveUp)) ?? segments;
    return { ...this.#job.finish(duration), segments: labelled.map((segment) => forReader(segment, this.#listsWords)) };
  }

  readonly #giveUp = (thrown: unknown): undefined => {
    this.#signal.throwIfAborted();
    this.#diarizer = undefined;
    this.warn([speakersUnavailable(thrown)]);
  };
}
