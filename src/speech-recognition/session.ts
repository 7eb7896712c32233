import type { Alternative } from '../client/types.ts';
import type { Phrase } from '../phrases/types.ts';
import { nextTask } from '../platform/next-task.ts';
import { SpeechRecognitionErrorEvent, SpeechRecognitionEvent } from './events.ts';
import { ResultLog } from './result-log.ts';
import type { Failure, Recognizer, RecognizerListener, SessionSettings } from './types.ts';

/** How long a session that is not continuous waits for speech. */
const NO_SPEECH_MS = 8000;
const NO_SPEECH: Failure = { error: 'no-speech', message: `No speech was heard for ${NO_SPEECH_MS / 1000} s.` };
const ABORTED: Failure = { error: 'aborted', message: 'abort() was called.' };

/** The events from one `start()` to its `end`, in their order. It knows nothing of sound or models. */
export class Session implements RecognizerListener {
  /** True until `error` or `end` is fired. */
  isActive = true;
  readonly #target: EventTarget;
  readonly #continuous: boolean;
  readonly #results: ResultLog;
  readonly #recognizer: Recognizer;
  /** The `…end` events that are owed, innermost last. */
  readonly #owed: string[] = [];
  #state: 'listening' | 'stopping' | 'over' = 'listening';
  #heardSpeech = false;
  #timedOut = false;
  #aborted = false;
  #partial = '';
  #timer: ReturnType<typeof setTimeout> | undefined;
  #queue = Promise.resolve();

  constructor(target: EventTarget, settings: SessionSettings, start: (listener: RecognizerListener) => Recognizer) {
    this.#target = target;
    this.#continuous = settings.continuous;
    this.#results = new ResultLog(settings);
    this.#recognizer = start(this);
  }

  stop(): void {
    if (this.#state !== 'listening') return;
    this.#state = 'stopping';
    clearTimeout(this.#timer);
    this.#recognizer.stop();
    this.#endAudio();
  }

  abort(): void {
    this.#aborted = true;
    this.#finish(ABORTED);
  }

  setPhrases(phrases: readonly Phrase[]): void {
    if (this.#state !== 'over') this.#recognizer.setPhrases(phrases);
  }

  onAudioStart(): void {
    if (this.#state === 'over') return;
    this.#fire(new Event('start'));
    this.#begin('audio');
  }

  onReady(): void {
    this.#awaitSpeech();
  }

  onSpeechStart(): void {
    if (this.#state === 'over') return;
    clearTimeout(this.#timer);
    // Once a session, as in Chrome: pages call stop() at `speechend`.
    if (this.#heardSpeech) return;
    this.#heardSpeech = true;
    this.#begin('sound');
    this.#begin('speech');
  }

  onPartial(text: string): void {
    if (this.#state === 'over' || text === '') return;
    this.#partial = text;
    this.#fire(...this.#results.setInterim(text));
  }

  onFinal(alternatives: readonly Alternative[]): void {
    if (this.#state === 'over') return;
    this.#partial = '';
    const events = this.#results.addFinal(alternatives);
    const isAnswer = !this.#continuous && !this.#results.isEmpty;
    if (isAnswer) this.#endAudio();
    this.#fire(...events);
    if (isAnswer) this.#finish();
    else this.#awaitSpeech();
  }

  onEnd(failure?: Failure): void {
    if (this.#state === 'over') return;
    this.#endAudio();
    // After a failure, the partial text is all that is left of those words.
    this.#fire(...this.#results.addFinal([{ text: failure ? this.#partial : '', confidence: 0 }]));
    if (!failure && this.#heardSpeech && this.#results.isEmpty) this.#fire(this.#results.noMatch());
    this.#finish(failure ?? (this.#timedOut && !this.#heardSpeech ? NO_SPEECH : undefined));
  }

  #awaitSpeech(): void {
    if (this.#continuous || this.#state !== 'listening') return;
    clearTimeout(this.#timer);
    // Stopping, unlike aborting, still finds speech in sound that a slow device has not reached.
    this.#timer = setTimeout(() => {
      this.#timedOut = true;
      this.stop();
    }, NO_SPEECH_MS);
  }

  #begin(what: 'audio' | 'sound' | 'speech'): void {
    this.#fire(new Event(`${what}start`));
    this.#owed.push(`${what}end`);
  }

  #endAudio(): void {
    for (const type of this.#owed.splice(0).reverse()) this.#fire(new Event(type));
  }

  #finish(failure?: Failure): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    clearTimeout(this.#timer);
    this.#recognizer.abort();
    this.#endAudio();
    if (failure) this.#fire(new SpeechRecognitionErrorEvent('error', failure));
    this.#fire(new Event('end'));
  }

  /** Each event gets a task of its own, so none is fired from within a method that the page called. */
  #fire(...events: Event[]): void {
    for (const event of events) {
      this.#queue = this.#queue.then(nextTask).then(() => {
        if (event.type === 'error' || event.type === 'end') this.isActive = false;
        if (!(this.#aborted && event instanceof SpeechRecognitionEvent)) this.#target.dispatchEvent(event);
      });
    }
  }
}
