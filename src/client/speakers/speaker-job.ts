import type { AudioWindow } from '../../audio/types.ts';
import { messageOf, type Warning } from '../../errors.ts';
import { forReader } from '../../transcript/segment-words.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import { Job } from '../job.ts';
import { Diarizer } from './diarizer.ts';

export const speakersUnavailable = (thrown: unknown): Warning => ({
  code: 'speakers-unavailable',
  message: `Speakers could not be told apart, so the text has none. ${messageOf(thrown)}`,
});

/** A transcription that also tells who spoke. If that fails, the text stands without speakers. */
export class SpeakerJob extends Job {
  #diarizer: Diarizer | undefined = new Diarizer(this.model, this.options.speakers, this);
  readonly #worded: Segment[] = [];

  override async add(windows: readonly AudioWindow[]): Promise<void> {
    await this.#diarizer?.add(windows).catch(this.#giveUp);
    await super.add(windows);
  }

  override reach(position: number): void {
    super.reach(position);
    this.#diarizer?.log.forgetBefore(Math.min(position, this.heldFrom));
  }

  override async finish(duration: number): Promise<Transcript> {
    super.reach(Infinity);
    const labelled = (await this.#diarizer?.label(this.#worded).catch(this.#giveUp)) ?? this.#worded;
    const segments = labelled.map((segment) => forReader(segment, this.options.words ?? false));
    return { ...(await super.finish(duration)), segments };
  }

  protected override give(segment: Segment): void {
    this.#worded.push(segment);
    this.#diarizer?.log.addSegment(segment);
    super.give(segment);
  }

  readonly #giveUp = (thrown: unknown): undefined => {
    this.signal.throwIfAborted();
    this.#diarizer = undefined;
    this.warn([speakersUnavailable(thrown)]);
  };
}
