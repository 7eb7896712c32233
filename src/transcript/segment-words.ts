import { phrasesIn } from './segments.ts';
import type { Segment, Word } from './types.ts';
import { meanConfidence } from './words.ts';

/** A segment's words, each with its place in the text. */
export function* placedWords({ text, words = [] }: Segment): Generator<[word: Word, from: number]> {
  let at = 0;
  for (const word of words) {
    const from = text.indexOf(word.text, at);
    if (from < 0) continue;
    at = from + word.text.length;
    yield [word, from];
  }
}

/** A segment with other words, and the confidence and phrases that follow from them. */
export function withWords(segment: Segment, words: Word[]): Segment {
  const confidence = words.length ? meanConfidence(words) : 1;
  const { phrases: _, ...rest } = segment;
  const phrases = phrasesIn(words);
  return { ...rest, ...(phrases && { phrases }), ...(segment.words && { words, confidence }) };
}

/** A copy that a caller may keep or change, with its words only if they were asked for. */
export function forReader({ words, ...segment }: Segment, listsWords: boolean): Segment {
  return listsWords && words ? { ...segment, words: words.map((word) => ({ ...word })) } : segment;
}
