import type { AudioWindow, Span, WindowReader } from '../audio/types.ts';
import { packPhrases } from '../phrases/packed.ts';
import { unlessAborted } from '../platform/abort.ts';
import type { Transcript } from '../transcript/types.ts';
import type { JobSignal } from './abort.ts';
import { watchTrack } from './capture/capture.ts';
import type { Capture } from './capture/types.ts';
import type { LiveText } from './live-text.ts';
import { notify } from './notify.ts';
import type { Alternative, LiveOptions, LiveTranscription, LiveUpdate } from './types.ts';
import { utterancesOf } from './utterances.ts';

const LOST = 'The microphone was unplugged, or its permission withdrawn. The text so far is kept.';

interface LiveInput {
  capture: Capture;
  stream?: MediaStream;
}

/** Takes a stream through the model for as long as it lasts, whether or not anyone reads the updates. */
export class LiveJob implements LiveTranscription {
  readonly #stream: MediaStream | undefined;
  readonly #capture: Capture;
  readonly #job: LiveText;
  readonly #options: LiveOptions;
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
  constructor(
    { stream, capture }: LiveInput,
    reader: WindowReader,
    job: LiveText,
    options: LiveOptions,
    { signal, finish }: JobSignal,
  ) {
    this.#stream = stream;
    this.#capture = capture;
    this.#job = job;
    this.#options = options;
    const onEnd = (lost: boolean): void => {
      if (lost) job.warn([{ code: 'microphone-lost', message: LOST }]);
      this.#endInput();
    };
    if (stream) watchTrack(stream, onEnd, signal);
    this.#transcript = this.#run(reader, signal).finally(async () => {
      this.#endInput();
      reader.close();
      finish();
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
    const edit = ++this.#phraseEdits;
    const packed = await packPhrases(phrases);
    // A long list takes longer to pack than a short one given after it.
    if (edit === this.#phraseEdits) this.#job.settings = { ...this.#job.settings, phrases: packed };
  }

  stop(): Promise<Transcript> {
    this.#endInput();
    return this.#transcript;
  }

  async #run(reader: WindowReader, signal: AbortSignal): Promise<Transcript> {
    const job = this.#job;
    let settled: number | undefined;
    for (;;) {
      const step = await unlessAborted(unlessAborted(reader.next(settled), this.#captureFailure.signal), signal);
      const { window } = step;
      job.warn([...step.warnings, ...this.#capture.warnings]);
      if (window) this.#beginUtterance();
      if (window && step.partial) {
        if (!this.#stopping) settled = await this.#preview(window, step.paused ?? false);
        continue;
      }
      if (window) this.#endUtterances(window.speech, await job.close(window));
      if (step.done) {
        const transcript = job.finish(step.position);
        if (job.segments.length > this.#segmentsTold) this.#endUtterances([], []);
        this.#publish('');
        return transcript;
      }
      this.#capture.release(step.position);
      this.#publish(job.partialText);
    }
  }

  /** Shows the text of a growing window. It gives the time up to which that has just been settled, if any has. */
  async #preview(window: AudioWindow, paused: boolean): Promise<number | undefined> {
    const job = this.#job;
    await job.preview(window, paused);
    // Settling now would throw away a text that is about to be final.
    const settled = paused ? undefined : job.settle();
    if (settled !== undefined) this.#capture.release(settled);
    if (job.segments.length > this.#segmentsTold) this.#endUtterances([], []);
    this.#publish(job.partialText);
    return settled;
  }

  #beginUtterance(): void {
    if (!this.#speaking) notify(this.#options.onSpeechStart, undefined);
    this.#speaking = true;
  }

  #endUtterances(speech: readonly Span[], alternatives: Alternative[]): void {
    const segments = this.#job.segments.slice(this.#segmentsTold);
    this.#segmentsTold += segments.length;
    for (const utterance of utterancesOf(segments, speech, alternatives)) {
      this.#beginUtterance();
      this.#speaking = false;
      notify(this.#options.onUtterance, utterance);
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
    this.#update = { final: this.#job.text, partial };
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }
}
