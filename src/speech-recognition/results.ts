import { checkInternal, defineInterface, exposeItems, type INTERNAL, toUnsigned } from './webidl.ts';

/** One possible text for the speech. */
export class SpeechRecognitionAlternative {
  readonly #transcript: string;
  readonly #confidence: number;

  constructor(...[key, transcript, confidence]: [typeof INTERNAL, string, number]) {
    checkInternal(key);
    this.#transcript = transcript;
    this.#confidence = Math.fround(confidence);
  }

  /** It starts with a space where one is needed after the result before. */
  get transcript(): string {
    return this.#transcript;
  }

  /** The model's mean probability for the words, from 0 to 1. It is 0 in an interim result. */
  get confidence(): number {
    return this.#confidence;
  }
}

/** The alternatives for one utterance, best first. */
export class SpeechRecognitionResult {
  readonly [index: number]: SpeechRecognitionAlternative;
  readonly #alternatives: readonly SpeechRecognitionAlternative[];
  readonly #isFinal: boolean;

  constructor(...[key, alternatives, isFinal]: [typeof INTERNAL, readonly SpeechRecognitionAlternative[], boolean]) {
    checkInternal(key);
    this.#alternatives = alternatives;
    this.#isFinal = isFinal;
    exposeItems(this, alternatives);
  }

  get length(): number {
    return this.#alternatives.length;
  }

  /** False while the text may still change. */
  get isFinal(): boolean {
    return this.#isFinal;
  }

  /** Null past the end, though its type, like TypeScript's own, does not say so. */
  item(index: number): SpeechRecognitionAlternative {
    return this.#alternatives[toUnsigned(index)] ?? null;
  }

  [Symbol.iterator](): ArrayIterator<SpeechRecognitionAlternative> {
    return this.#alternatives.values();
  }
}

/** A session's final results, then its interim one. */
export class SpeechRecognitionResultList {
  readonly [index: number]: SpeechRecognitionResult;
  readonly #results: readonly SpeechRecognitionResult[];

  constructor(...[key, results]: [typeof INTERNAL, readonly SpeechRecognitionResult[]]) {
    checkInternal(key);
    this.#results = results;
    exposeItems(this, results);
  }

  get length(): number {
    return this.#results.length;
  }

  /** Null past the end, though its type, like TypeScript's own, does not say so. */
  item(index: number): SpeechRecognitionResult {
    return this.#results[toUnsigned(index)] ?? null;
  }

  [Symbol.iterator](): ArrayIterator<SpeechRecognitionResult> {
    return this.#results.values();
  }
}

defineInterface('SpeechRecognitionAlternative', SpeechRecognitionAlternative);
defineInterface('SpeechRecognitionResult', SpeechRecognitionResult);
defineInterface('SpeechRecognitionResultList', SpeechRecognitionResultList);
