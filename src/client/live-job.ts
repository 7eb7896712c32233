import type { Span, WindowReader } from '../audio/types.ts';
import { invalidOption } from '../errors.ts';
import { packPhrases } from '../phrases/packed.ts';
import { unlessAborted } from '../platform/abort.ts';
import type { Transcript } from '../transcript/types.ts';
import { watchTrack } from './capture/capture.ts';
import type { Capture } from './capture/types.ts';
import type { LiveText } from './live-text.ts';
import { notify } from './notify.ts';
import type { Alternative, LiveTranscription, LiveUpdate } from './types.ts';
import { utterancesOf } from './utterances.ts';

const LOST = "The stream's sound track ended, as when a microphone is unplugged. The text so far is kept.";

/** Takes live sound through the model for as long as it lasts, whether or not anyone reads the updates. */
export class LiveJob implements LiveTranscription {
  readonly #stream: MediaStream | undefined;
  readonly #capture: Capture;
  readonly #job: LiveText;
  readonly #transcript: Promise<Transcript>;
  readonly #captureFailure = new AbortController();
  #update: LiveUpdate = { final: '', partial: '' };
  #phraseEdits = 0;
  #speaking = false;
  #segmentsTold = 0;
  #over = false;
  #stopping: Promise<void> | undefined;
  #changed = Promise.withResolvers<void>();

  /** Without a `stream`, the capture's owner watches its track and stops it. */
  constructor(job: LiveText, reader: WindowReader, capture: Capture, control: AbortController, stream?: MediaStream) {
    this.#stream = stream;
    this.#capture = capture;
    this.#job = job;
    const onEnd = (lost: boolean): void => {
      if (lost) job.warn([{ code: 'microphone-lost', message: LOST }]);
      this.#endInput();
    };
    if (stream) watchTrack(stream, onEnd, job.signal);
    this.#transcript = this.#run(reader).finally(async () => {
      this.#endInput();
      reader.close();
      control.abort();
      await this.#stopping;
      this.#over = true;
      this.#changed.resolve();
    });
    // A failure is met by whoever iterates or stops.
    this.#transcript.catch(() => {});
  }

  /** A slow reader skips updates, and never the last. */
  async *[Symbol.asyncIterator](): AsyncIterator<LiveUpdate> {
    let seen: LiveUpdate = { final: '', partial: '' };
    for (;;) {
      const update = this.#update;
      if (update.final !== seen.final || update.partial !== seen.partial) {
        seen = update;
        yield { ...update };
      } else if (this.#over) break;
      else await this.#changed.promise;
    }
    await this.#transcript;
  }

  async setPhrases(phrases: Parameters<LiveTranscription['setPhrases']>[0]): Promise<void> {
    if (this.#job.settings.commands) throw invalidOption('setPhrases() cannot be used with the option "commands".');
    const edit = ++this.#phraseEdits;
    const packed = await packPhrases(phrases);
    // A later call may have finished packing first, and its list must stay.
    if (edit === this.#phraseEdits) this.#job.settings = { ...this.#job.settings, phrases: packed };
  }

  stop(): Promise<Transcript> {
    this.#endInput();
    return this.#transcript;
  }

  async #run(reader: WindowReader): Promise<Transcript> {
    const job = this.#job;
    const failure = AbortSignal.any([job.signal, this.#captureFailure.signal]);
    let settled: number | undefined;
    for (;;) {
      const { window, partial, paused = false, ...step } = await unlessAborted(reader.next(settled), failure);
      job.warn([...step.warnings, ...this.#capture.warnings]);
      if (window) this.#beginUtterance();
      if (window && partial) {
        if (this.#stopping) continue;
        await job.preview(window, paused);
        // Settling in a pause would throw away a text that is about to be final.
        settled = paused ? undefined : job.settle();
        if (settled !== undefined) this.#capture.release(settled);
      } else if (step.done) {
        const transcript = await job.finish(job.timeOf?.(step.position) ?? step.position);
        this.#publish('');
        if (this.#capture.failure) throw this.#capture.failure;
        return transcript;
      } else {
        if (window) this.#endUtterances(window.speech, await job.close(window));
        this.#capture.release(step.position);
      }
      this.#publish(job.partialText);
    }
  }

  #beginUtterance(): void {
    if (!this.#speaking) notify(this.#job.options.onSpeechStart, undefined);
    this.#speaking = true;
  }

  #endUtterances(speech: readonly Span[], alternatives: Alternative[]): void {
    const segments = this.#job.segments.slice(this.#segmentsTold);
    this.#segmentsTold += segments.length;
    for (const utterance of utterancesOf(segments, speech, alternatives, this.#job.timeOf)) {
      this.#beginUtterance();
      this.#speaking = false;
      notify(this.#job.options.onUtterance, utterance);
    }
  }

  #endInput(): void {
    if (this.#stopping) return;
    // A track that stops throws away the frames that have not been read yet.
    this.#stopping = this.#capture
      .stop()
      .catch((thrown: unknown) => this.#captureFailure.abort(thrown))
      .then(() => {
        for (const track of this.#stream?.getAudioTracks() ?? []) track.stop();
      });
  }

  #publish(partial: string): void {
    if (this.#job.segments.length > this.#segmentsTold) this.#endUtterances([], []);
    this.#update = { final: this.#job.text, partial };
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }
}
