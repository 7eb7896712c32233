// Compares a text with the sketch by how much each has at each time, since their spellings differ too often to align.
import { lengthOf, type Span } from '../../audio/types.ts';
import { within } from '../../transcript/timing.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { MISMATCH } from '../thresholds.ts';

type TimedText = Span & { text: string };
/** Its `start` may lie far back in the pause before it, so its `middle` is the surer time. */
export type SketchedWord = TimedText & { middle: number };
/** A letter at its time, and what it adds to a count. */
type Letter = { time: number; score: number };

/** The sketch's words. `windowStart` is the time that its frames count from. */
export const sketchedWords = (sketch: Sketch, windowStart: number): SketchedWord[] =>
  sketch.words.map(({ start, end, spellings: [{ text }] }) => ({
    text,
    start: windowStart + sketch.timeOf(start),
    middle: windowStart + sketch.timeOf((start + end) >> 1),
    end: windowStart + sketch.timeOf(end - 1),
  }));

const lettersIn = (text: string): number =>
  text.replace(/[^\p{L}]/gu, '').length + MISMATCH.digit * text.replace(/\D/g, '').length;

const usualLength = (text: string): number =>
  lettersIn(text) + MISMATCH.word * text.split(' ').filter(lettersIn).length;

/** A number or an address is said with more than is written: "hundred", "percent", "dot", or a unit in full. */
export function greatestLength(text: string): number {
  const [digits, symbols] = [/\d/g, /[\p{S}%@/&#_]|\.(?=\p{L})/gu].map((kind) => text.match(kind)?.length ?? 0);
  const { digit, word } = MISMATCH.unwritten;
  return usualLength(text) + (digits + symbols > 0 ? digit * digits + word * (symbols + 1) : 0);
}

/** Spreads each word's letters over its time. Whole words would count as missing for as long as two texts' times differ. */
function lettersOf(words: readonly TimedText[], score: number, countOf = usualLength): Letter[] {
  return words.flatMap((word) => {
    const length = countOf(word.text);
    return Array.from({ length }, (_, at) => ({ time: word.start + (lengthOf(word) * (at + 0.5)) / length, score }));
  });
}

/** The runs of letters whose scores add up to more than nothing, each as far as its greatest sum. */
function runsOf(...letters: Letter[][]): (Span & { sum: number })[] {
  const sorted = letters.flat().sort((a, b) => a.time - b.time);
  const runs = [];
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    let [sum, most] = [0, 0];
    for (let at = first; at < sorted.length && sum >= 0; at++) {
      sum += sorted[at].score;
      if (sum > most) [most, last] = [sum, at];
    }
    if (most > 0) runs.push({ start: sorted[first].time, end: sorted[last].time, sum: most });
  }
  return runs;
}

const skippedRuns = (sketched: readonly TimedText[], words: readonly TimedText[], whisperWeight: number) =>
  runsOf(lettersOf(sketched, 1), lettersOf(words, -whisperWeight, greatestLength));

/**
 * The most letters, over any stretch of the window, that only the sketch has (Whisper skipped them) or that only Whisper
 * has (it invented them).
 */
export function sketchMismatch(sketched: readonly TimedText[], words: readonly TimedText[]): number {
  const invented = runsOf(lettersOf(sketched, -1), lettersOf(words, MISMATCH.inventedWeight));
  return Math.max(0, ...[...skippedRuns(sketched, words, MISMATCH.whisperWeight), ...invented].map(({ sum }) => sum));
}

/** Where the text lacks several of the sketch's words. A stretch may have written words in it too. */
export const skippedStretches = (sketched: readonly TimedText[], words: readonly TimedText[]): Span[] =>
  skippedRuns(sketched, words, MISMATCH.whisperWeight).filter(({ sum }) => sum > MISMATCH.letters);

/** The parts of the `skippedStretches` in which hardly anything is written. */
export function blankStretches(sketched: readonly TimedText[], words: readonly TimedText[]): Span[] {
  const { whisperWeight, letters } = MISMATCH.blank;
  const skipped = skippedStretches(sketched, words);
  if (skipped.length === 0) return [];
  return skippedRuns(sketched, words, whisperWeight).filter(
    (run) => run.sum > letters && within(skipped, run).length > 0,
  );
}

/** Whether a stretch is short, and the sketch hears no more in it than the `words` that reach into it: an "um", mostly. */
export function isHesitation(stretch: Span, sketched: readonly SketchedWord[], words: readonly TimedText[]): boolean {
  const { start, end } = stretch;
  const heard = sketched.filter(({ middle }) => middle > start && middle < end);
  const written = words.filter((word) => word.end > start && word.start < end);
  const count = (some: readonly TimedText[]): number => some.reduce((sum, { text }) => sum + lettersIn(text), 0);
  const { seconds, letters } = MISMATCH.hesitation;
  return lengthOf(stretch) < seconds && count(heard) - count(written) < letters;
}
