// How strongly some speech speaks for one language against another.

import { LANGUAGE } from './thresholds.ts';

/** By language code. One that is missing is as good as impossible. */
export type LanguageProbabilities = Record<string, number>;

/** Whisper mistakes these for each other with full confidence, so it is never trusted with a change among them. */
const KINDRED = ['hi ur', 'bs hr sr', 'id jw ms su', 'nn no', 'yue zh', 'gl pt'].map((group) => group.split(' '));

/** The codes, from the greatest value down. */
export const ranked = (values: Record<string, number>): string[] =>
  Object.keys(values).sort((a, b) => values[b] - values[a]);

/** The probability of a language or any of its kindred. */
export function probabilityOf(probabilities: LanguageProbabilities, language: string): number {
  const group = KINDRED.find((codes) => codes.includes(language)) ?? [language];
  return group.reduce((sum, code) => sum + (probabilities[code] ?? 0), 0);
}

/** The log-odds of `language` against `other`: at most about 3 either way. Evidence is this times seconds. */
export const logOdds = (probabilities: LanguageProbabilities, language: string, other: string): number =>
  Math.log(
    (probabilityOf(probabilities, language) + LANGUAGE.floor) / (probabilityOf(probabilities, other) + LANGUAGE.floor),
  );

const scaled = (probabilities: LanguageProbabilities, factorOf: (code: string) => number): LanguageProbabilities =>
  Object.fromEntries(Object.entries(probabilities).map(([code, own]) => [code, own * factorOf(code)]));
const sumOf = (probabilities: LanguageProbabilities): number =>
  Object.values(probabilities).reduce((sum, own) => sum + own, 0);

/** For a shortlist, outside which no language counts. */
export const scaledToOne = (probabilities: LanguageProbabilities): LanguageProbabilities =>
  scaled(probabilities, () => 1 / sumOf(probabilities));

/** Bayes' rule, for `expected` languages that are likelier beforehand than the others. */
export function withPrior(probabilities: LanguageProbabilities, expected: readonly string[]): LanguageProbabilities {
  const weighed = scaled(probabilities, (code) => (expected.includes(code) ? LANGUAGE.prior : 1));
  return scaled(weighed, () => 1 / (1 + sumOf(weighed) - sumOf(probabilities)));
}
