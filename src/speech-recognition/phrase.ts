import { DEFAULT_BOOST, MAX_BOOST } from '../phrases/types.ts';
import { defineInterface, required, toFloat } from './webidl.ts';

/** A name or term to listen for, spelled as it should appear. */
export class SpeechRecognitionPhrase {
  readonly #phrase: string;
  readonly #boost: number;

  /** `boost` runs from 0 (no effect) to 10. */
  constructor(phrase: string, boost: number = DEFAULT_BOOST) {
    this.#phrase = `${required(phrase, 'The phrase')}`;
    this.#boost = toFloat(boost, 'The boost');
    if (this.#boost < 0 || this.#boost > MAX_BOOST) {
      throw new DOMException(`The boost must be from 0 to ${MAX_BOOST}, not ${boost}.`, 'SyntaxError');
    }
  }

  get phrase(): string {
    return this.#phrase;
  }

  get boost(): number {
    return this.#boost;
  }
}

defineInterface('SpeechRecognitionPhrase', SpeechRecognitionPhrase);
