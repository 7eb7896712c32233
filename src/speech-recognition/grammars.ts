// The specification keeps grammars only so that old code runs. They have no effect.
import { checkInternal, defineInterface, exposeItems, INTERNAL, required, toFloat, toUnsigned } from './webidl.ts';

/** Has no effect. Use `phrases`. */
export class SpeechGrammar {
  #src = '';
  #weight = 1;

  constructor(...[key]: [typeof INTERNAL]) {
    checkInternal(key);
  }

  get src(): string {
    return this.#src;
  }

  set src(src: string) {
    this.#src = `${src}`;
  }

  get weight(): number {
    return this.#weight;
  }

  set weight(weight: number) {
    this.#weight = toFloat(weight, 'The weight');
  }
}

/** Has no effect. Use `phrases`. */
export class SpeechGrammarList {
  readonly [index: number]: SpeechGrammar;
  readonly #grammars: SpeechGrammar[] = [];

  get length(): number {
    return this.#grammars.length;
  }

  item(index: number): SpeechGrammar | null {
    return this.#grammars[toUnsigned(index)] ?? null;
  }

  /** Nothing is fetched. */
  addFromUri(src: string, weight = 1): void {
    const grammar = Object.assign(new SpeechGrammar(INTERNAL), { src: required(src, 'The URI'), weight });
    exposeItems(this, this.#grammars, this.#grammars.push(grammar) - 1);
  }

  /** The spelling of older versions of the specification. */
  addFromURI(src: string, weight = 1): void {
    this.addFromUri(src, weight);
  }

  addFromString(string: string, weight = 1): void {
    this.addFromUri(`data:application/xml,${encodeURIComponent(required(string, 'The grammar'))}`, weight);
  }

  [Symbol.iterator](): ArrayIterator<SpeechGrammar> {
    return this.#grammars.values();
  }
}

defineInterface('SpeechGrammar', SpeechGrammar);
defineInterface('SpeechGrammarList', SpeechGrammarList);
