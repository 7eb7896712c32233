// Rare words in languages for which no list of them is published.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/run.ts';
import { createTextEncoder } from '../../src/model/text-encoder.ts';
import { align } from './alignment.ts';

const WORD = /\p{sc=Han}|[\p{L}\p{N}]+(?:'\p{L}+)?/gu;
const CHINESE = new Intl.Segmenter('zh', { granularity: 'word' });

/** What errors are counted in: words in lower case, and in Chinese characters. */
export const unitsOf = (text: string): string[] => text.toLowerCase().replaceAll('ё', 'е').match(WORD) ?? [];

/** In lower case. */
export function wordsOf(text: string, language: string): string[] {
  if (language !== 'zh') return unitsOf(text);
  return [...CHINESE.segment(text)].flatMap(({ segment, isWordLike }) => (isWordLike ? segment.toLowerCase() : []));
}

/**
 * Tells whether a word is rare, by the tokens that it takes in a pack: three or more for five letters or more, whether
 * or not it has a capital, and in Chinese more than one for two characters or more.
 */
export function rarenessIn(language: string, model: string): (word: string) => boolean {
  const folder = join(ROOT, 'public/models', model);
  const file = readdirSync(folder).find((name) => name.startsWith('tokenizer')) ?? '';
  const encode = createTextEncoder(JSON.parse(readFileSync(join(folder, file), 'utf8')));
  if (language === 'zh') return (word) => /^\p{sc=Han}{2,}$/u.test(word) && encode(word).length > 1;
  const casings = (word: string): string[] => [word, word[0].toUpperCase() + word.slice(1)];
  return (word) => word.length > 4 && casings(word).every((own) => encode(` ${own}`).length > 2);
}

/** The errors of `text` on the `listed` words of a reference, and on the others. An insertion counts as its own word. */
export function errorsIn(text: string, reference: readonly string[], listed: ReadonlySet<string>): [number, number] {
  const said = reference.flatMap((word) => unitsOf(word).map((unit) => ({ unit, word })));
  const heard = unitsOf(text);
  const wrong = align(
    said.map(({ unit }) => unit),
    heard,
  ).filter(({ matches }) => !matches);
  const ofListed = wrong.filter((step) => listed.has(said[step.reference ?? -1]?.word ?? heard[step.hypothesis ?? 0]));
  return [ofListed.length, wrong.length - ofListed.length];
}
