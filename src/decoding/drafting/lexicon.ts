const WORD_WEIGHT = 0.5;
const WORD_BONUS = 2;
const UNKNOWN_WORD = -20;
const LETTER = /\p{L}/u;

/** The start of a word, with its scores. Each is worked out once, since searches meet the same ones again and again. */
interface Stem {
  text: string;
  /** As a whole word, and as its best completion. */
  finished: number;
  unfinished: number;
  /** By the next character. One that ends the word has `null`. */
  next: Map<string, Stem | null>;
}

/** The word list's state after a text: the score of its finished words, and the word under way. */
export interface LexiconState {
  score: number;
  stem: Stem;
}

function scoreIn(scores: Map<string, number>, word: string): number {
  return word === '' ? 0 : WORD_WEIGHT * (scores.get(word) ?? UNKNOWN_WORD) + WORD_BONUS;
}

/** Words and their log-probabilities, which steer the sketch towards real spellings. */
export class Lexicon {
  readonly #words = new Map<string, number>();
  /** For each start of a word, the best score that it can still come to. */
  readonly #completions = new Map<string, number>();
  /** Stands for all letters that start no listed word, so that stems cannot pile up. */
  readonly #unknown = this.#stemOf('?');
  readonly start: LexiconState = { score: 0, stem: this.#stemOf('') };

  constructor(words: readonly string[], logProbabilities: ArrayLike<number>) {
    for (const [index, word] of words.entries()) {
      const score = logProbabilities[index];
      this.#words.set(word, score);
      for (let length = word.length; length > 0; length--) {
        const start = word.slice(0, length);
        if (score <= (this.#completions.get(start) ?? UNKNOWN_WORD)) break;
        this.#completions.set(start, score);
      }
    }
  }

  has(word: string): boolean {
    return this.#words.has(word);
  }

  logProbabilityOf(word: string): number {
    return this.#words.get(word) ?? UNKNOWN_WORD;
  }

  after({ score, stem }: LexiconState, character: string): LexiconState {
    let next = stem.next.get(character);
    if (next === undefined) {
      next = this.#follow(stem, character);
      stem.next.set(character, next);
    }
    return next ? { score, stem: next } : { score: score + stem.finished, stem: this.start.stem };
  }

  /** What a text's probability is multiplied by. An unfinished word counts as its best completion. */
  weight({ score, stem }: LexiconState, finished: boolean): number {
    return Math.exp(score + (finished ? stem.finished : stem.unfinished));
  }

  #follow({ text }: Stem, character: string): Stem | null {
    if (!LETTER.test(character) && !(character === "'" && text)) return null;
    const longer = text + character.toLowerCase();
    return this.#completions.has(longer) ? this.#stemOf(longer) : this.#unknown;
  }

  #stemOf(text: string): Stem {
    return {
      text,
      finished: scoreIn(this.#words, text),
      unfinished: scoreIn(this.#completions, text),
      next: new Map(),
    };
  }
}
