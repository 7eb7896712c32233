const WORD_WEIGHT = 0.5;
const WORD_BONUS = 2;
const UNKNOWN_WORD = -20;
const WORDS = /\p{L}[\p{L}']*/gu;

/** Words and their log-probabilities, which steer the sketch towards real spellings. */
export class Lexicon {
  readonly #words = new Map<string, number>();
  /** For each start of a word, the best score that it can still come to. */
  readonly #completions = new Map<string, number>();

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

  /** What a text's probability is multiplied by. An unfinished last word counts as its best completion. */
  weight(text: string, finished: boolean): number {
    const lower = text.toLowerCase();
    let score = 0;
    WORDS.lastIndex = 0;
    for (let match = WORDS.exec(lower); match; match = WORDS.exec(lower)) {
      const scores = !finished && WORDS.lastIndex === lower.length ? this.#completions : this.#words;
      score += WORD_WEIGHT * (scores.get(match[0]) ?? UNKNOWN_WORD) + WORD_BONUS;
    }
    return Math.exp(score);
  }
}
