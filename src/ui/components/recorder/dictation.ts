import { closeStream, holdStream, openMicrophone } from '../../../client/microphone.ts';
import type { ListenOptions, LiveTranscription, Transcriber } from '../../../client/types.ts';
import { asSottoError, SottoError } from '../../../errors.ts';
import type { Phrase } from '../../../phrases/types.ts';
import type { Transcript } from '../../../transcript/types.ts';
import { Observable } from '../../observable.ts';
import type { SharedModel } from '../shared-model.ts';

/** What one recording needs from whoever starts it. */
export interface DictationRequest {
  model: SharedModel;
  rawAudio: boolean;
  /** Opens the sound, and holds it until `released` fires. By default that is `openMicrophone` alone. */
  open?(openMicrophone: () => Promise<MediaStream>, released: AbortSignal): Promise<MediaStream>;
  /** Asked for once the model is ready. */
  options(transcriber: Transcriber): Promise<ListenOptions>;
  onListening?(stream: MediaStream): void;
  /** Given this, the microphone stays on when the model fails, and the failure ends the recording only at `stop()`. */
  onModelFailure?(error: SottoError): void;
  /** Told why a changed phrase list was refused. The recording goes on with the one before. */
  onPhrasesRefused(error: SottoError): void;
  signal?: AbortSignal;
}

/** An import changes a list many times in a row, and preparing a long list is costly. */
const PHRASES_SETTLE_MS = 300;

/** Runs the microphone, from asking for it to releasing it. */
export class Dictation extends Observable {
  state: 'idle' | 'starting' | 'recording' | 'finishing' = 'idle';
  /** The guess at the speech that is not yet final. */
  partial = '';
  /** The microphone to use; empty for the system's default. */
  deviceId = '';
  stream: MediaStream | undefined;

  #live: LiveTranscription | undefined;
  #stop: (() => void) | undefined;
  #request: DictationRequest | undefined;
  #phrases: ListenOptions['phrases'];
  #phrasesTimer: ReturnType<typeof setTimeout> | undefined;

  /** Records until `stop()`, or until the microphone goes. Fails with `aborted` if stopped before it began. */
  async record(request: DictationRequest): Promise<Transcript> {
    const hold = request.model.hold();
    const early = new AbortController();
    const signal = AbortSignal.any([early.signal, ...(request.signal ? [request.signal] : [])]);
    this.#request = request;
    this.#stop = () => early.abort();
    this.#enter('starting');
    const input = new AbortController();
    try {
      const modelInput = await this.#open(request, AbortSignal.any([signal, input.signal]));
      // `listen()` stops its stream when it fails, so the sound that is saved and metered is a copy.
      this.stream = modelInput.clone();
      const transcriber = await request.model.load(signal);
      const options = await request.options(transcriber);
      if (!modelInput.active) {
        throw new SottoError('microphone-lost', 'The microphone was disconnected. Connect it, then try again.');
      }
      this.#phrases = options.phrases;
      this.#live = await transcriber.listen(modelInput, { ...options, signal });
      request.onListening?.(this.stream);
      return await this.#follow(this.#live, input).catch((thrown: unknown) => this.#outlast(thrown));
    } finally {
      input.abort();
      closeStream(this.stream);
      clearTimeout(this.#phrasesTimer);
      this.#live = this.#stop = this.#request = this.stream = undefined;
      this.partial = '';
      hold.release();
      this.#enter('idle');
    }
  }

  stop(): void {
    this.#stop?.();
  }

  /** Applies a changed list to the running recording. */
  setPhrases(phrases: readonly Phrase[]): void {
    if (this.state !== 'recording' || phrases === this.#phrases) return;
    this.#phrases = phrases;
    clearTimeout(this.#phrasesTimer);
    this.#phrasesTimer = setTimeout(() => {
      this.#live?.setPhrases(phrases).catch((thrown: unknown) => {
        this.#request?.onPhrasesRefused(asSottoError(thrown, 'phrases-invalid', 'The phrases were not changed'));
      });
    }, PHRASES_SETTLE_MS);
  }

  #open({ rawAudio, open }: DictationRequest, released: AbortSignal): Promise<MediaStream> {
    const microphone = () => holdStream(openMicrophone({ deviceId: this.deviceId, rawAudio }), released);
    return (open?.(microphone, released) ?? microphone()).catch((thrown: unknown) => {
      throw released.aborted ? new SottoError('aborted', 'The recording was cancelled.') : thrown;
    });
  }

  async #follow(live: LiveTranscription, input: AbortController): Promise<Transcript> {
    let stopping: Promise<Transcript> | undefined;
    const stop = (): Promise<Transcript> => {
      stopping ??= live.stop();
      input.abort();
      closeStream(this.stream);
      this.#enter('finishing');
      return stopping;
    };
    // A failure while stopping is reported by the return below.
    this.#stop = () => void stop().catch(() => undefined);
    this.#enter('recording');
    for await (const { partial } of live) {
      this.partial = partial;
      this.notify();
    }
    return stop();
  }

  /** Records on without the model, if that was asked for. */
  async #outlast(thrown: unknown): Promise<never> {
    const error = asSottoError(thrown, 'internal', 'The recording failed');
    const onModelFailure = this.#request?.onModelFailure;
    if (!onModelFailure || error.code === 'aborted') throw error;
    const { promise: stopped, resolve } = Promise.withResolvers<void>();
    this.#stop = resolve;
    if (this.stream?.active) this.stream.getTracks()[0].onended = () => resolve();
    else resolve();
    this.partial = '';
    onModelFailure(error);
    this.notify();
    await stopped;
    throw error;
  }

  #enter(state: Dictation['state']): void {
    this.state = state;
    this.notify();
  }
}
