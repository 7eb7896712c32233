import type { AudioInput, ListenOptions, TranscribeOptions } from '../../client/types.ts';
import { asSottoError, SottoError } from '../../errors.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import { Dictation } from '../components/recorder/dictation.ts';
import type { SharedModel } from '../components/shared-model.ts';
import { keepAwake } from '../keep-awake.ts';
import { Observable } from '../observable.ts';
import { loadingText } from '../wording.ts';
import { untimed } from './text.ts';
import type { Emit, TranscriberState } from './types.ts';

/** What the jobs need from their element. */
export interface JobHost {
  model(): SharedModel;
  rawAudio(): boolean;
  speakers(): TranscribeOptions['speakers'];
  options(): Promise<ListenOptions>;
  append(segment: Segment): void;
  /** Gives the lines that came from some segments the speakers of `labelled`. */
  label(segments: ReadonlySet<Segment>, labelled: readonly Segment[]): void;
  emit: Emit;
}

/** An element's recordings and files. They run one after another, so that their texts never interleave. */
export class ElementJobs extends Observable {
  readonly dictation = new Dictation();
  state: TranscriberState = 'idle';
  /** Text that may still change. */
  draft = '';
  /** From 0 to 1, while there is something to measure. */
  progress: number | undefined;
  /** What is going on, or how the last job ended, in words. */
  status = '';
  errors: string[] = [];
  warnings: string[] = [];
  transcript: Transcript | undefined;

  readonly #host: JobHost;
  #abort = new AbortController();
  #last: Promise<unknown> = Promise.resolve();
  #pending = 0;
  #recording: { started: Promise<void>; finished: Promise<Transcript> } | undefined;

  constructor(host: JobHost) {
    super();
    this.#host = host;
    // A final segment clears the grey text, which a change of state alone must not bring back.
    let lastPartial = '';
    this.dictation.subscribe(() => {
      const { state, partial } = this.dictation;
      if (partial !== lastPartial) this.#setDraft(partial);
      lastPartial = partial;
      if (state === 'recording') this.#enter('recording', 'Listening…');
      if (state === 'finishing') this.#enter('transcribing', 'Finishing…');
    });
  }

  /** Resolves once the microphone is on. */
  start(): Promise<void> {
    if (this.#recording) return this.#recording.started;
    const { promise: started, resolve, reject } = Promise.withResolvers<void>();
    const finished = this.#run('', (model, options, signal) =>
      this.dictation.record({
        model,
        rawAudio: this.#host.rawAudio(),
        options,
        signal,
        onListening: () => resolve(),
        onPhrasesRefused: (error) => this.#fail(error, ''),
        // The element keeps no sound, so the grey text is all that is left of those words.
        onModelFailure: () => {
          const { draft } = this;
          this.dictation.stop();
          this.#setDraft('');
          if (draft) this.#host.append(untimed(draft));
        },
      }),
    ).finally(() => {
      this.#recording = undefined;
    });
    finished.catch(reject);
    this.#recording = { started, finished };
    return started;
  }

  async stop(): Promise<Transcript | undefined> {
    if (!this.#recording) return undefined;
    if (this.dictation.state === 'idle') this.cancel();
    this.dictation.stop();
    return this.#recording.finished.catch((error: SottoError) => {
      if (error.code !== 'aborted') throw error;
      return undefined;
    });
  }

  transcribe(audio: AudioInput): Promise<Transcript> {
    const name = audio instanceof File ? audio.name : '';
    return this.#run(name, async (model, options, signal) => {
      const transcriber = await model.load(signal);
      const settings = await options();
      this.#enter('transcribing', name ? `Transcribing ${name}…` : 'Transcribing…', 0);
      const [speakers, unlabelled] = [this.#host.speakers(), new Set<Segment>()];
      const transcript = await transcriber.transcribe(audio, {
        ...settings,
        speakers,
        signal,
        onSegment: (segment) => {
          if (speakers && !segment.speaker) unlabelled.add(segment);
          settings.onSegment?.(segment);
        },
        onDraft: (text) => this.#setDraft(text),
        onProgress: ({ progress }) => {
          this.#enter('transcribing', this.status, progress);
          this.#host.emit('sotto-progress', { stage: 'transcribe', progress });
        },
      });
      if (unlabelled.size > 0 && transcript.segments[0].speaker) this.#host.label(unlabelled, transcript.segments);
      return transcript;
    });
  }

  cancel(): void {
    this.#abort.abort();
    this.#abort = new AbortController();
  }

  /** Loads the model ahead of need. A job that is waiting for it reports its failure instead. */
  async preload(): Promise<void> {
    const model = this.#host.model();
    const unsubscribe = model.subscribe(() => this.#pending || this.#showLoading(model));
    await model.load().catch((error: SottoError) => this.#pending || this.#fail(error, ''));
    unsubscribe();
    if (!this.#pending) this.#enter('idle', '');
  }

  /** Shows a warning, once. */
  warn(warning: NonNullable<SharedModel['warning']>): void {
    if (this.warnings.includes(warning.message)) return;
    this.warnings = [...this.warnings, warning.message];
    this.#host.emit('sotto-warning', warning);
    this.notify();
  }

  #run(
    name: string,
    work: (model: SharedModel, options: () => Promise<ListenOptions>, signal: AbortSignal) => Promise<Transcript>,
  ): Promise<Transcript> {
    const { signal } = this.#abort;
    if (this.#pending++ === 0) [this.errors, this.warnings] = [[], []];
    const job = this.#last.then(async () => {
      const model = this.#host.model();
      const hold = model.hold();
      const unsubscribe = model.subscribe(() => this.#showLoading(model));
      const letSleep = keepAwake();
      let outcome = '';
      try {
        if (signal.aborted) throw new SottoError('aborted', 'The job was cancelled.');
        this.#enter('loading', 'Getting ready…');
        this.transcript = await work(model, () => this.#options(), signal);
        outcome = this.transcript.text ? 'Done.' : 'No speech was heard.';
        this.#host.emit('sotto-transcript', this.transcript);
        return this.transcript;
      } catch (thrown) {
        const error = asSottoError(thrown, 'internal', 'Transcription failed');
        if (error.code === 'aborted') outcome = 'Cancelled.';
        this.#fail(error, name);
        throw error;
      } finally {
        unsubscribe();
        hold.release();
        letSleep();
        this.#setDraft('');
        if (--this.#pending === 0) this.#enter('idle', outcome);
      }
    });
    this.#last = job.catch(() => undefined);
    return job;
  }

  async #options(): Promise<ListenOptions> {
    return {
      ...(await this.#host.options()),
      words: true,
      onWarning: (warning) => this.warn(warning),
      onSegment: (segment) => {
        this.#setDraft('');
        this.#host.append(segment);
        this.#host.emit('sotto-segment', segment);
      },
    };
  }

  #showLoading({ state, progress, warning }: SharedModel): void {
    if (warning) this.warn(warning);
    if (state !== 'loading' || !progress) return;
    this.#enter(this.state, loadingText(progress), progress.progress);
    this.#host.emit('sotto-progress', { stage: progress.stage, progress: progress.progress });
  }

  #fail(error: SottoError, name: string): void {
    if (error.code === 'aborted') return;
    this.errors = [...this.errors, name ? `${name}: ${error.message}` : error.message];
    this.#host.emit('sotto-error', error);
    this.notify();
  }

  #setDraft(text: string): void {
    if (text === this.draft) return;
    this.draft = text;
    this.#host.emit('sotto-partial', text);
    this.notify();
  }

  #enter(state: TranscriberState, status: string, progress?: number): void {
    const changed = state !== this.state;
    [this.state, this.status, this.progress] = [state, status, progress];
    this.notify();
    if (changed) this.#host.emit('sotto-state', state);
  }
}
