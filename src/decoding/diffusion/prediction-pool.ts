import type { Choice } from '../search/prefix.ts';

/** What a row predicted for the token that comes `masks + 1` places after `text`, whether that text was right or not. */
export interface Prediction {
  text: readonly number[];
  masks: number;
  choices: readonly Choice[];
}

export interface Guess {
  token: number;
  probability: number;
}

/**
 * What a prediction counts, by its number of masks, as fitted on held-out speech. Its text is the one in question, or
 * ends in the same token, or in another. Whisper follows the audio, and is often right even after a wrong token.
 */
const WEIGHTS = {
  own: [1, 1, 0.15, 0.05],
  sameToken: [5, 0.4, 0.15, 0.03],
  otherToken: [0.05, 0.03, 0.015, 0.01],
};
/** The weight of a token that no prediction has. */
const UNFORESEEN = 0.01;
/** Texts that spell the same words in other tokens are up to this many places apart. */
const MOST_SHIFT = 2;

function kinship({ text: own, masks }: Prediction, text: readonly number[]): keyof typeof WEIGHTS | undefined {
  const length = text.length - masks;
  if (length === own.length && own.every((token, at) => token === text[at])) return 'own';
  if (length > 0 && own.at(-1) === text[length - 1]) return 'sameToken';
  return length === own.length ? 'otherToken' : undefined;
}

/** All that a window's passes have predicted, by the place in the text. */
export class PredictionPool {
  readonly #byPlace: Prediction[][] = [];

  add(prediction: Prediction): void {
    const place = prediction.text.length + prediction.masks;
    this.#byPlace[place] ??= [];
    this.#byPlace[place].push(prediction);
  }

  /** The tokens that may follow `text`. */
  guessesAfter(text: readonly number[]): Guess[] {
    const sums = new Map<number, number>();
    let total = UNFORESEEN;
    for (const { weight, predictions } of this.#bearingOn(text)) {
      total += weight;
      for (const { token, logProbability } of predictions.flatMap(({ choices }) => choices)) {
        sums.set(token, (sums.get(token) ?? 0) + (weight * Math.exp(logProbability)) / predictions.length);
      }
    }
    // A mask that is one place behind repeats the last token, which a text seldom does.
    sums.delete(text[text.length - 1]);
    return Array.from(sums, ([token, sum]) => ({ token, probability: sum / total }));
  }

  /** Predictions of one kind share a weight, however many they are. */
  #bearingOn(text: readonly number[]): Iterable<{ weight: number; predictions: Prediction[] }> {
    const kinds = new Map<string, { weight: number; predictions: Prediction[] }>();
    const near = this.#byPlace.slice(Math.max(0, text.length - MOST_SHIFT), text.length + MOST_SHIFT + 1);
    for (const prediction of near.flat()) {
      const kin = kinship(prediction, text);
      if (!kin) continue;
      const kind = kinds.get(kin + prediction.masks) ?? { weight: WEIGHTS[kin][prediction.masks], predictions: [] };
      kind.predictions.push(prediction);
      kinds.set(kin + prediction.masks, kind);
    }
    return kinds.values();
  }
}
