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

/**
 * The most letters, over any stretch of the window, that only the sketch has (Whisper skipped them) or that only Whisper
 * has (it invented them). `windowStart` is the time that the sketch's frames count from.
 */
export function sketchMismatch(sketch: Sketch, windowStart: number, words: readonly SpacedWord[]): number {
  const events = [
    ...sketch.words.map(({ end, spellings: [{ text, probability }] }) => ({
      time: windowStart + sketch.timeOf(end - 1),
      sketched: lettersIn(text),
      sure: lettersIn(text) * probability,
      decoded: 0,
    })),
    ...words.map(({ end, text }) => ({ time: end, sketched: 0, sure: 0, decoded: lettersIn(text) })),
  ].sort((a, b) => a.time - b.time);
  return Math.max(
    greatestRun(events.map(({ sure, decoded }) => sure - MISMATCH.whisperWeight * decoded)),
    greatestRun(events.map(({ sketched, decoded }) => decoded - MISMATCH.sketchWeight * sketched)),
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
