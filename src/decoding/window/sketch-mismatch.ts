import { lengthOf, type Span } from '../../audio/types.ts';
import { type SpacedWord, textOf } from '../../transcript/words.ts';
import type { Sketch } from '../drafting/sketch.ts';
import { MISMATCH } from '../thresholds.ts';

const lettersIn = (text: string): number =>
  text.replace(/[^\p{L}]/gu, '').length + MISMATCH.digit * text.replace(/\D/g, '').length;

function greatestRun(values: readonly number[]): number {
  let [best, run] = [0, 0];
  for (const value of values) {
    run = Math.max(0, run + value);
    best = Math.max(best, run);
  }
  return best;
}

/** A time for each letter of a word. Whole words would count as missing for as long as the two texts' times differ. */
function letterTimes(text: string, { start, end }: Span): number[] {
  const length = lettersIn(text);
  return Array.from({ length }, (_, at) => start + ((end - start) * (at + 0.5)) / length);
}

/**
 * The most letters, over any stretch of the window, that only the sketch has (Whisper skipped them) or that only Whisper
 * has (it invented them). `windowStart` is the time that the sketch's frames count from.
 */
export function sketchMismatch(sketch: Sketch, windowStart: number, words: readonly SpacedWord[]): number {
  const events = [
    ...sketch.words.flatMap(({ start, end, spellings: [{ text, probability }] }) => {
      const span = { start: windowStart + sketch.timeOf(start), end: windowStart + sketch.timeOf(end - 1) };
      return letterTimes(text, span).map((time) => ({ time, skipped: probability, invented: -MISMATCH.sketchWeight }));
    }),
    ...words
      .flatMap((word) => letterTimes(word.text, word))
      .map((time) => ({ time, skipped: -MISMATCH.whisperWeight, invented: 1 })),
  ].sort((a, b) => a.time - b.time);
  return Math.max(
    greatestRun(events.map(({ skipped }) => skipped)),
    greatestRun(events.map(({ invented }) => invented)),
  );
}

/** Whether a stretch is short, and the sketch hears no more in it than the `words` that reach into it: an "um", mostly. */
export function isHesitation(
  stretch: Span,
  sketch: Sketch,
  windowStart: number,
  words: readonly SpacedWord[],
): boolean {
  const isInside = ({ start, end }: Span): boolean => end > stretch.start && start < stretch.end;
  const sketched = sketch.words.flatMap(({ start, end, spellings: [{ text }] }) => {
    const time = windowStart + sketch.timeOf((start + end) >> 1);
    return isInside({ start: time, end: time }) ? text : [];
  });
  const unwritten = lettersIn(sketched.join()) - lettersIn(textOf(words.filter(isInside)));
  return lengthOf(stretch) < MISMATCH.hesitation.seconds && unwritten < MISMATCH.hesitation.letters;
}
