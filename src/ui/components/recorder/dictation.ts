import { holdStream, openMicrophone } from '../../../client/microphone.ts';
import { listenToCapture } from '../../../client/transcriber.ts';
import type { ListenOptions, LiveTranscription, Transcriber } from '../../../client/types.ts';
import { asSottoError, SottoError } from '../../../errors.ts';
import type { Phrase } from '../../../phrases/types.ts';
import type { Transcript } from '../../../transcript/types.ts';
import { Observable } from '../../observable.ts';
import type { SharedModel } from '../shared-model.ts';
import { openTake, type Take } from './take.ts';

/** What one recording needs from whoever starts it. */
export interface DictationRequest {
  model: SharedModel;
  rawAudio: boolean;
  /** Opens the sound, and holds it until `released` fires. By default that is `openMicrophone` alone. */
  open?(openMicrophone: () => Promise<MediaStream>, released: AbortSignal): Promise<MediaStream>;
  /** Asked for once the model is ready. */
  options(transcriber: Transcriber): Promise<ListenOptions>;
  /** Told when the sound begins to be kept, which may be long before the model is ready. */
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
  /** Whether the model has taken up this recording. Until then its sound waits in memory. */
  modelListens = false;

  #live: LiveTranscription | undefined;
  #stop: (() => void) | undefined;
  #request: DictationRequest | undefined;
  #phrases: ListenOptions['phrases'];
  #phrasesTimer: ReturnType<typeof setTimeout> | undefined;

  /** Records until `stop()`, or until the microphone goes. Fails with `aborted` if stopped before that came on. */
  async record(request: DictationRequest): Promise<Transcript> {
    const hold = request.model.hold();
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, ...(request.signal ? [request.signal] : [])]);
    this.#request = request;
    this.#stop = () => over.abort();
    this.#enter('starting');
    try {
      const take = await this.#openTake(request, signal);
      take.stopped.addEventListener('abort', () => {
        // A failure while stopping is reported by `#transcribe`.
        this.#live?.stop().catch(() => undefined);
        if (!signal.aborted) this.#enter('finishing');
      });
      this.stream = take.stream;
      this.#stop = take.stop;
      request.onListening?.(take.stream);
      this.#enter('recording');
      return await this.#transcribe(take, request, signal).catch((thrown: unknown) => this.#outlast(take, thrown));
    } catch (thrown) {
      throw signal.aborted ? new SottoError('aborted', 'The recording was cancelled.') : thrown;
    } finally {
      over.abort();
      clearTimeout(this.#phrasesTimer);
      this.#live = this.#stop = this.#request = this.stream = undefined;
      [this.partial, this.modelListens] = ['', false];
      hold.release();
      this.#enter('idle');
    }
  }

  stop(): void {
    this.#stop?.();
  }

  /** Applies a changed list to the running recording. */
  setPhrases(phrases: readonly Phrase[]): void {
    if (this.state !== 'recording' || !this.#live || phrases === this.#phrases) return;
    this.#phrases = phrases;
    clearTimeout(this.#phrasesTimer);
    this.#phrasesTimer = setTimeout(() => {
      this.#live?.setPhrases(phrases).catch((thrown: unknown) => {
        this.#request?.onPhrasesRefused(asSottoError(thrown, 'phrases-invalid', 'The phrases were not changed'));
      });
    }, PHRASES_SETTLE_MS);
  }

  #openTake({ rawAudio, open }: DictationRequest, signal: AbortSignal): Promise<Take> {
    return openTake((released) => {
      const microphone = () => holdStream(openMicrophone({ deviceId: this.deviceId, rawAudio }), released);
      return open?.(microphone, released) ?? microphone();
    }, signal);
  }

  async #transcribe(take: Take, request: DictationRequest, signal: AbortSignal): Promise<Transcript> {
    const transcriber = await request.model.load(signal);
    const options = await request.options(transcriber);
    this.#phrases = options.phrases;
    const live = await listenToCapture(transcriber, take.capture, { ...options, signal });
    [this.#live, this.modelListens] = [live, true];
    if (take.stopped.aborted) live.stop().catch(() => undefined);
    this.notify();
    for await (const { partial } of live) {
      this.partial = partial;
      this.notify();
    }
    return live.stop();
  }

  /** Records on without the model, if that was asked for. */
  async #outlast({ capture, stopped }: Take, thrown: unknown): Promise<never> {
    const error = asSottoError(thrown, 'internal', 'The recording failed');
    const onModelFailure = this.#request?.onModelFailure;
    if (!onModelFailure || error.code === 'aborted') throw error;
    capture.stop().catch(() => undefined);
    this.partial = '';
    onModelFailure(error);
    this.notify();
    if (!stopped.aborted) await new Promise((resolve) => stopped.addEventListener('abort', resolve));
    throw error;
  }

  #enter(state: Dictation['state']): void {
    this.state = state;
    this.notify();
  }
}
