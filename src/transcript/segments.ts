import { SMALL_LETTER } from '../languages/case.ts';
import { ABBREVIATION, CLAUSE_END, endsSentencesWithSpace, SENTENCE_END } from '../languages/punctuation.ts';
import { isSpacedOff } from './join.ts';
import { CONTEXT, SENTENCE } from './thresholds.ts';
import type { Segment, Word } from './types.ts';
import { meanConfidence, type SpacedWord, textOf } from './words.ts';

export { ABBREVIATION, CLAUSE_END, SENTENCE_END };

const TRAILS_OFF = /(?:\.\.|…)$/u;
const GOES_ON = new RegExp(String.raw`^${SMALL_LETTER}+(?!\p{L})`, 'u');
const OPENS_ANYWHERE = new RegExp(String.raw`^(?:\P{L}*${SMALL_LETTER}|\p{N}|I(?!\p{L}))`, 'u');
/** These give every noun a capital. */
const CAPITAL_NOUNS = new Set(['de', 'lb']);

/** Whether a word's capital suggests the start of a sentence. In a script without case, any word may start one. */
const mayOpenSentence = ({ text, language = '' }: SpacedWord): boolean =>
  !OPENS_ANYWHERE.test(text) && !CAPITAL_NOUNS.has(language);

function endsSentence(word: SpacedWord, next: SpacedWord): boolean {
  const pause = next.start - word.end;
  if (pause >= SENTENCE.longPause || word.language !== next.language) return true;
  if (ABBREVIATION.test(word.text)) return false;
  const goesOn = GOES_ON.test(next.text);
  if (SENTENCE_END.test(word.text)) return !goesOn || (pause >= SENTENCE.markedPause && !TRAILS_OFF.test(word.text));
  // Whisper sometimes writes no punctuation, and still starts each sentence with a capital.
  return pause >= SENTENCE.markedPause && !CLAUSE_END.test(word.text) && mayOpenSentence(next);
}

/** Splits an overlong sentence in two, preferring a comma, a pause and a place near its middle. */
function shorten(words: SpacedWord[]): SpacedWord[][] {
  const [start, end] = [words[0].start, words[words.length - 1].end];
  if (words.length < 2 || end - start <= SENTENCE.longest) return [words];
  const merits = words.slice(1).map((next, index) => {
    const offCentre = Math.abs(next.start - (start + end) / 2) / (end - start);
    const { text } = words[index];
    const ofClause =
      CLAUSE_END.test(text) || (next.spaceBefore && isSpacedOff(text, next.text)) ? SENTENCE.clauseMerit : 0;
    return next.start - words[index].end + ofClause - SENTENCE.centreWeight * offCentre ** 2;
  });
  const cut = merits.indexOf(Math.max(...merits)) + 1;
  return [...shorten(words.slice(0, cut)), ...shorten(words.slice(cut))];
}

/** Groups timed words into sentences. */
export function sentences(words: readonly SpacedWord[]): SpacedWord[][] {
  const groups: SpacedWord[][] = [];
  for (const [index, word] of words.entries()) {
    if (index === 0 || endsSentence(words[index - 1], word)) groups.push([]);
    groups[groups.length - 1].push(word);
  }
  return groups.flatMap(shorten);
}

/** Whether the words have a normal amount of punctuation for their script. Thai needs none. */
export function isPunctuated(words: readonly SpacedWord[]): boolean {
  const marks = words.filter(({ markConfidence }) => markConfidence !== undefined).length;
  const needNone = words.filter(({ text }) => endsSentencesWithSpace(text)).length;
  return marks * CONTEXT.mostWordsAMark >= words.length || needNone > words.length / 2;
}

/** The words up to the last mark that ends a sentence, or in Thai the last space. */
export function wholeSentences(words: readonly SpacedWord[]): SpacedWord[] {
  const isLast = ({ text }: SpacedWord, at: number): boolean =>
    SENTENCE_END.test(text) || (endsSentencesWithSpace(text) && words[at + 1]?.spaceBefore);
  return words.slice(0, words.findLastIndex(isLast) + 1);
}

const rounded = (value: number): number => Math.round(value * 1000) / 1000 || 0;

/** The listed phrases among some words, once each, or nothing. */
export function phrasesIn(words: readonly Word[]): string[] | undefined {
  const phrases = [...new Set(words.flatMap(({ phrase }) => phrase ?? []))];
  return phrases.length > 0 ? phrases : undefined;
}

export function toSegment(words: readonly SpacedWord[], listWords: boolean): Segment {
  const segment: Segment = {
    start: words[0].start,
    end: words[words.length - 1].end,
    text: textOf(words),
    confidence: rounded(meanConfidence(words)),
  };
  if (words[0].language) segment.language = words[0].language;
  const diagnostics = words.flatMap((word) => word.diagnostics ?? []);
  for (const name of diagnostics.length > 0 ? (['avgLogprob', 'noSpeechProb'] as const) : []) {
    segment[name] = rounded(diagnostics.reduce((sum, own) => sum + own[name], 0) / diagnostics.length);
  }
  const phrases = phrasesIn(words);
  if (phrases) segment.phrases = phrases;
  if (listWords) {
    segment.words = words.map(({ start, end, text, confidence, phrase }) => ({
      start,
      end,
      text,
      confidence: rounded(confidence),
      ...(phrase === undefined ? {} : { phrase }),
    }));
  }
  return segment;
}
