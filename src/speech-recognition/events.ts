import type { SpeechRecognitionResultList } from './results.ts';
import { defineInterface, hasInterface, required, toEnum, toUnsigned } from './webidl.ts';

const ERROR_CODES = [
  'no-speech',
  'aborted',
  'audio-capture',
  'network',
  'not-allowed',
  'service-not-allowed',
  'language-not-supported',
  'phrases-not-supported',
] as const;

export type SpeechRecognitionErrorCode = (typeof ERROR_CODES)[number];

export interface SpeechRecognitionEventInit extends EventInit {
  resultIndex?: number;
  results: SpeechRecognitionResultList;
}

export interface SpeechRecognitionErrorEventInit extends EventInit {
  error: SpeechRecognitionErrorCode;
  message?: string;
}

/** A `result` or `nomatch` event. */
export class SpeechRecognitionEvent extends Event {
  readonly #resultIndex: number;
  readonly #results: SpeechRecognitionResultList;

  constructor(type: string, init: SpeechRecognitionEventInit) {
    super(type, init);
    if (!hasInterface(init?.results, 'SpeechRecognitionResultList')) {
      throw new TypeError('"results" must be a SpeechRecognitionResultList.');
    }
    this.#resultIndex = toUnsigned(init.resultIndex ?? 0);
    this.#results = init.results;
  }

  /** The first of `results` that has changed. */
  get resultIndex(): number {
    return this.#resultIndex;
  }

  /** All the session's results so far. */
  get results(): SpeechRecognitionResultList {
    return this.#results;
  }
}

/** An `error` event. */
export class SpeechRecognitionErrorEvent extends Event {
  readonly #error: SpeechRecognitionErrorCode;
  readonly #message: string;

  constructor(type: string, init: SpeechRecognitionErrorEventInit) {
    super(type, init);
    this.#error = toEnum(required(init?.error, '"error"'), ERROR_CODES, '"error"');
    this.#message = `${init.message ?? ''}`;
  }

  get error(): SpeechRecognitionErrorCode {
    return this.#error;
  }

  /** The cause and the remedy. */
  get message(): string {
    return this.#message;
  }
}

/** The events of a `SpeechRecognition`. */
export interface SpeechRecognitionEventMap {
  start: Event;
  audiostart: Event;
  soundstart: Event;
  speechstart: Event;
  speechend: Event;
  soundend: Event;
  audioend: Event;
  result: SpeechRecognitionEvent;
  nomatch: SpeechRecognitionEvent;
  error: SpeechRecognitionErrorEvent;
  end: Event;
}

export const EVENT_TYPES: readonly (keyof SpeechRecognitionEventMap)[] = [
  'start',
  'audiostart',
  'soundstart',
  'speechstart',
  'speechend',
  'soundend',
  'audioend',
  'result',
  'nomatch',
  'error',
  'end',
];

defineInterface('SpeechRecognitionEvent', SpeechRecognitionEvent);
defineInterface('SpeechRecognitionErrorEvent', SpeechRecognitionErrorEvent);
