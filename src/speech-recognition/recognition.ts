import { type AvailabilityStatus, availability, install, type SpeechRecognitionOptions } from './availability.ts';
import { EVENT_TYPES, type SpeechRecognitionEventMap } from './events.ts';
import { SpeechGrammarList } from './grammars.ts';
import type { SpeechRecognitionPhrase } from './phrase.ts';
import { startRecognizer } from './recognizer.ts';
import { Session } from './session.ts';
import type { SessionSettings } from './types.ts';
import { defineInterface, EventHandlers, hasInterface, observableArray, toSequence, toUnsigned } from './webidl.ts';

type EventType = keyof SpeechRecognitionEventMap;
type Listener<Type extends EventType> = (this: SpeechRecognition, event: SpeechRecognitionEventMap[Type]) => unknown;
type Handlers = { [Type in EventType as `on${Type}`]: Listener<Type> | null };

// A frame that has been removed no longer has it.
const { DOMException } = globalThis;
const invalidState = (message: string): DOMException => new DOMException(message, 'InvalidStateError');

function checkTrack(track: MediaStreamTrack): void {
  // A canvas's or a screen's track has an interface of its own.
  if (typeof track?.getSettings !== 'function') {
    throw new TypeError('start() takes nothing, or a MediaStreamTrack such as stream.getAudioTracks()[0].');
  }
  const { kind, readyState } = track;
  if (kind !== 'audio') throw invalidState(`start() needs a sound track, and this one's kind is "${kind}".`);
  if (readyState !== 'live') throw invalidState('The track has ended.');
}

function checkPhrase(phrase: unknown): void {
  if (!hasInterface(phrase, 'SpeechRecognitionPhrase')) {
    throw new TypeError('Each of "phrases" must be made with new SpeechRecognitionPhrase(text, boost).');
  }
}

export interface SpeechRecognition extends Handlers {
  addEventListener<Type extends EventType>(
    type: Type,
    listener: Listener<Type>,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...call: Parameters<EventTarget['addEventListener']>): void;
  removeEventListener<Type extends EventType>(
    type: Type,
    listener: Listener<Type>,
    options?: boolean | EventListenerOptions,
  ): void;
  removeEventListener(...call: Parameters<EventTarget['removeEventListener']>): void;
}

/**
 * The Web Speech API's recognizer, on a Whisper model in this browser. Attributes are read at `start()`, but for
 * `phrases`, which may change during a session.
 *
 * @example
 * const recognition = new SpeechRecognition();
 * recognition.onresult = ({ results }) => console.log(results[0][0].transcript);
 * recognition.start();
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the static block defines the handlers
export class SpeechRecognition extends EventTarget {
  readonly #handlers = new EventHandlers(this);
  readonly #phrases = observableArray<SpeechRecognitionPhrase>(checkPhrase, () => this.#onPhrasesChange());
  readonly #settings = {
    lang: '',
    continuous: false,
    interimResults: false,
    unspokenPunctuation: false,
    maxAlternatives: 1,
    processLocally: false,
  };
  #grammars = new SpeechGrammarList();
  #session: Session | undefined;
  #phrasesChanged = false;

  static {
    for (const type of EVENT_TYPES) {
      Object.defineProperty(SpeechRecognition.prototype, `on${type}`, {
        configurable: true,
        get(this: SpeechRecognition) {
          return this.#handlers.get(type);
        },
        set(this: SpeechRecognition, handler: unknown) {
          this.#handlers.set(type, handler);
        },
      });
    }
  }

  /** Whether the model knows these languages and, with `processLocally`, whether it is on the device yet. */
  static available(options: SpeechRecognitionOptions): Promise<AvailabilityStatus> {
    return availability(options);
  }

  /** Fetches and loads the model ahead of `start()`. False if that fails, or if it lacks one of the languages. */
  static install(options: SpeechRecognitionOptions): Promise<boolean> {
    return install(options);
  }

  /** Has no effect. Use `phrases`. */
  get grammars(): SpeechGrammarList {
    return this.#grammars;
  }

  set grammars(grammars: SpeechGrammarList) {
    if (!hasInterface(grammars, 'SpeechGrammarList')) throw new TypeError('"grammars" must be a SpeechGrammarList.');
    this.#grammars = grammars;
  }

  /** A tag such as `pt-BR`, or `auto` to detect the language. If empty, the page's language. */
  get lang(): string {
    return this.#settings.lang;
  }

  set lang(lang: string) {
    this.#settings.lang = `${lang}`;
  }

  /** Whether to go on after the first final result. */
  get continuous(): boolean {
    return this.#settings.continuous;
  }

  set continuous(continuous: boolean) {
    this.#settings.continuous = !!continuous;
  }

  /** Whether to give text that may still change. */
  get interimResults(): boolean {
    return this.#settings.interimResults;
  }

  set interimResults(interimResults: boolean) {
    this.#settings.interimResults = !!interimResults;
  }

  /** Whether text keeps the model's punctuation, and the capitals that start its sentences. */
  get unspokenPunctuation(): boolean {
    return this.#settings.unspokenPunctuation;
  }

  set unspokenPunctuation(unspokenPunctuation: boolean) {
    this.#settings.unspokenPunctuation = !!unspokenPunctuation;
  }

  /** The most texts in a final result. Above 1 it takes a beam search, of up to 8 beams. */
  get maxAlternatives(): number {
    return this.#settings.maxAlternatives;
  }

  set maxAlternatives(maxAlternatives: number) {
    this.#settings.maxAlternatives = toUnsigned(maxAlternatives);
  }

  /** Speech is recognised on the device either way. */
  get processLocally(): boolean {
    return this.#settings.processLocally;
  }

  set processLocally(processLocally: boolean) {
    this.#settings.processLocally = !!processLocally;
  }

  /** Names and jargon to listen for. A change applies to the speech that is not yet final. */
  get phrases(): SpeechRecognitionPhrase[] {
    return this.#phrases;
  }

  set phrases(phrases: Iterable<SpeechRecognitionPhrase>) {
    const list = toSequence(phrases, '"phrases"');
    list.forEach(checkPhrase);
    this.#phrases.length = 0;
    for (const phrase of list) this.#phrases.push(phrase);
  }

  /** Listens to the microphone, or to a track, which is left running afterwards. */
  start(...[track]: [track?: MediaStreamTrack]): void {
    if (track !== undefined) checkTrack(track);
    if (globalThis.document?.defaultView === null) throw invalidState('The frame is no longer in its page.');
    if (this.#session?.isActive) throw invalidState('Recognition has already started. Wait for its end event.');
    const settings: SessionSettings = { ...this.#settings, track, phrases: [...this.#phrases] };
    this.#phrasesChanged = false;
    this.#session = new Session(this, settings, (listener) => startRecognizer(settings, listener));
  }

  /** Stops listening, and gives a result for what was said so far. */
  stop(): void {
    this.#session?.stop();
  }

  /** Stops listening, and gives no more results. */
  abort(): void {
    this.#session?.abort();
  }

  /** A list that is filled in a loop is passed on once. */
  #onPhrasesChange(): void {
    if (this.#phrasesChanged) return;
    this.#phrasesChanged = true;
    queueMicrotask(() => {
      if (this.#phrasesChanged) this.#session?.setPhrases([...this.#phrases]);
      this.#phrasesChanged = false;
    });
  }
}

defineInterface('SpeechRecognition', SpeechRecognition);
