import type { AudioInput, ListenOptions, LoadProgress, TranscribeOptions } from '../../client/types.ts';
import { asSottoError, SottoError, type Warning } from '../../errors.ts';
import type { Segment, Transcript } from '../../transcript/types.ts';
import { Dictation } from '../components/recorder/dictation.ts';
import type { SharedModel } from '../components/shared-model.ts';
import { keepAwake } from '../keep-awake.ts';
import type { Message } from '../labels/say.ts';
import { Observable } from '../observable.ts';
import { errorLabel, type Failure, isForDevelopers, warningMessage } from './messages.ts';
import type { Emit, TranscriberState } from './types.ts';

/** What the jobs need from their element. */
export interface JobHost {
  model(): SharedModel;
  rawAudio(): boolean;
  options(): Promise<ListenOptions>;
  write(segment: Segment): void;
  emit: Emit;
}

/** How to tell a file's speakers apart. */
export interface SpeakerRequest {
  speakers: TranscribeOptions['speakers'];
  /** Gives the text that came from some segments the speakers of `labelled`, which are known only at the end. */
  label(segments: ReadonlySet<Segment>, labelled: readonly Segment[]): void;
}

type Work = (model: SharedModel, signal: AbortSignal) => Promise<Transcript>;

interface Recording {
  started: PromiseWithResolvers<void>;
  finished: Promise<Transcript>;
  /** Withdraws it while it waits for its turn. */
  withdrawn: AbortController;
}

/** The dictation that last opened the microphone. Two that listened at once would both write the same speech. */
let lastDictation: Dictation | undefined;

/** An element's recordings and files. They run one after another, so that their texts never interleave. */
export class ElementJobs extends Observable {
  readonly dictation = new Dictation();
  state: TranscriberState = 'idle';
  /** Text that may still change. */
  draft = '';
  /** What is going on, or how the last job ended. */
  status: Message | undefined;
  /** How far the model has come, while it loads. */
  loading: LoadProgress | undefined;
  /** How far a file has come, from 0 to 1. */
  progress: number | undefined;
  failures: Failure[] = [];
  warnings: Message[] = [];
  transcript: Transcript | undefined;

  readonly #host: JobHost;
  readonly #warned = new Set<string>();
  #abort = new AbortController();
  #last: Promise<unknown> = Promise.resolve();
  #pending = 0;
  #recording: Recording | undefined;
  #lastPartial = '';

  constructor(host: JobHost) {
    super();
    this.#host = host;
    this.dictation.subscribe(() => this.#followDictation());
  }

  /** Whether a job is running or waiting. */
  get busy(): boolean {
    return this.#pending > 0;
  }

  /** Resolves once the microphone is on and the model listens. */
  start(): Promise<void> {
    if (this.#recording) return this.#recording.started.promise;
    const [started, withdrawn] = [Promise.withResolvers<void>(), new AbortController()];
    const signal = AbortSignal.any([this.#abort.signal, withdrawn.signal]);
    const finished = this.#run(this.#record, signal);
    finished.catch(started.reject);
    this.#recording = { started, finished, withdrawn };
    return started.promise;
  }

  async stop(): Promise<Transcript | undefined> {
    const recording = this.#recording;
    if (this.dictation.state === 'idle') recording?.withdrawn.abort();
    this.dictation.stop();
    return recording?.finished.catch((error: SottoError) => {
      if (error.code !== 'aborted') throw error;
      return undefined;
    });
  }

  transcribe(audio: AudioInput, request: () => SpeakerRequest): Promise<Transcript> {
    const file = audio instanceof File ? audio.name : '';
    const work: Work = async (model, signal) => {
      const transcriber = await model.load(signal);
      const settings = await this.#options();
      const status: Message = file ? ['transcribingFile', { file }] : ['transcribing'];
      this.#enter('transcribing', status, 0);
      const [{ speakers, label }, unlabelled] = [request(), new Set<Segment>()];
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
          this.#enter('transcribing', status, progress);
          this.#host.emit('sotto-progress', { stage: 'transcribe', progress });
        },
      });
      if (unlabelled.size > 0 && transcript.segments[0].speaker) label(unlabelled, transcript.segments);
      return transcript;
    };
    return this.#run(work, this.#abort.signal, file);
  }

  /** Reports a job that cannot begin, as any failure is reported. */
  refuse(error: SottoError): Promise<never> {
    this.failures = [];
    this.#fail(error);
    return Promise.reject(error);
  }

  /** Ends a recording and waits for every job. Tells whether all of their text has arrived. */
  async finish(): Promise<boolean> {
    const [{ signal }, failed] = [this.#abort, this.failures.length];
    this.stop().catch(() => undefined);
    while (this.busy) await this.#last;
    return !signal.aborted && this.failures.length === failed;
  }

  cancel(): void {
    this.#abort.abort();
    this.#abort = new AbortController();
    this.#setDraft('');
  }

  /** Loads the model ahead of need. A job that is waiting for it reports its failure instead. */
  async preload(signal: AbortSignal): Promise<void> {
    const model = this.#host.model();
    const unsubscribe = model.subscribe(() => this.busy || this.#showLoading(model));
    await model.load(signal).catch((error: SottoError) => this.busy || this.#fail(error));
    unsubscribe();
    this.loading = undefined;
    this.notify();
  }

  /** Fires a warning once, and shows what it means to a visitor, if anything. */
  warn(warning: Warning, shown = warningMessage(warning)): void {
    if (this.#warned.has(warning.message)) return;
    this.#warned.add(warning.message);
    const isNew = !this.warnings.some((other) => JSON.stringify(other) === JSON.stringify(shown));
    if (shown && isNew) this.warnings = [...this.warnings, shown];
    this.#host.emit('sotto-warning', warning);
    this.notify();
  }

  readonly #record: Work = (model, signal) => {
    lastDictation?.stop();
    lastDictation = this.dictation;
    return this.dictation.record({
      model,
      signal,
      rawAudio: this.#host.rawAudio(),
      options: () => this.#options(),
      onPhrasesRefused: (error) => this.#fail(error),
      // The element keeps no sound, so the grey text is all that is left of those words.
      onModelFailure: () => {
        const text = this.draft;
        if (!this.dictation.modelListens) this.warnings = [...this.warnings, ['speechLost']];
        this.dictation.stop();
        this.#setDraft('');
        if (text) this.#host.write({ start: 0, end: 0, text, confidence: 1 });
      },
    });
  };

  #followDictation(): void {
    const { state, partial, modelListens } = this.dictation;
    // A final segment clears the grey text, which a change of state alone must not bring back.
    if (partial !== this.#lastPartial) this.#setDraft(partial);
    this.#lastPartial = partial;
    if (state === 'recording') this.#enter(modelListens ? 'recording' : 'loading', ['listening']);
    if (state === 'finishing') this.#enter(modelListens ? 'transcribing' : 'loading', ['finishing']);
    if (modelListens) this.#recording?.started.resolve();
  }

  #run(work: Work, signal: AbortSignal, file = ''): Promise<Transcript> {
    if (this.#pending++ === 0) {
      [this.failures, this.warnings] = [[], []];
      this.#warned.clear();
    }
    const job = this.#last.then(async () => {
      const model = this.#host.model();
      const hold = model.hold();
      const unsubscribe = model.subscribe(() => this.#showLoading(model));
      const letSleep = keepAwake();
      let outcome: Message | undefined;
      try {
        if (signal.aborted) throw new SottoError('aborted', 'The job was cancelled.');
        this.#enter('loading', ['gettingReady']);
        this.transcript = await work(model, signal);
        outcome = [this.transcript.text ? 'done' : 'noSpeech'];
        this.#host.emit('sotto-transcript', this.transcript);
        return this.transcript;
      } catch (thrown) {
        const error = asSottoError(thrown, 'internal', 'Transcription failed');
        if (error.code === 'aborted') outcome = ['cancelled'];
        this.#fail(error, file);
        throw error;
      } finally {
        unsubscribe();
        hold.release();
        letSleep();
        this.loading = undefined;
        if (work === this.#record) this.#recording = undefined;
        this.#setDraft('');
        if (--this.#pending === 0) this.#enter('idle', outcome);
      }
    });
    this.#last = job.catch(() => undefined);
    this.notify();
    return job;
  }

  async #options(): Promise<ListenOptions> {
    return {
      ...(await this.#host.options()),
      words: true,
      onWarning: (warning) => this.warn(warning),
      onSegment: (segment) => {
        this.#setDraft('');
        this.#host.write(segment);
        this.#host.emit('sotto-segment', segment);
      },
    };
  }

  #showLoading({ state, progress, warning }: SharedModel): void {
    if (warning) this.warn(warning);
    this.loading = state === 'loading' ? progress : undefined;
    this.notify();
    if (this.loading) this.#host.emit('sotto-progress', { stage: this.loading.stage, progress: this.loading.progress });
  }

  #fail(error: SottoError, file = ''): void {
    if (error.code === 'aborted') return;
    if (isForDevelopers(error)) console.error(error);
    this.failures = [...this.failures, { label: errorLabel(error), file }];
    this.#host.emit('sotto-error', error);
    this.notify();
  }

  #setDraft(text: string): void {
    if (text === this.draft) return;
    this.draft = text;
    this.notify();
    this.#host.emit('sotto-partial', text);
  }

  #enter(state: TranscriberState, status: Message | undefined, progress?: number): void {
    const changed = state !== this.state;
    [this.state, this.status, this.progress] = [state, status, progress];
    this.notify();
    if (changed) this.#host.emit('sotto-state', state);
  }
}
