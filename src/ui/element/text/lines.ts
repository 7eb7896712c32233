import { placedWords } from '../../../transcript/segment-words.ts';
import { speakersFrom } from '../../../transcript/speakers.ts';
import type { Segment } from '../../../transcript/types.ts';

/** A stretch of a field's text, with what the model knew of it. End to end, the lines' texts are exactly the field's. */
export interface Line extends Segment {
  /** The segment that it began as, unless it was typed. */
  source?: Segment;
}

export const textOfLines = (lines: readonly Line[]): string => lines.map(({ text }) => text).join('');

/** The one stretch in which two texts differ: `from` to `to` in the first, where the second has `text`. */
export function difference(before: string, after: string): { from: number; to: number; text: string } {
  if (before === after) return { from: 0, to: 0, text: '' };
  const most = Math.min(before.length, after.length);
  let [from, tail] = [0, 0];
  while (from < most && before[from] === after[from]) from++;
  while (tail < most - from && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  return { from, to: before.length - tail, text: after.slice(from, after.length - tail) };
}

/** Whether `after` is an edit of `before`, and not another text. */
export function keepsMostOf(before: string, after: string): boolean {
  const { from, to } = difference(before, after);
  return to - from < before.length / 2 || (!!before && after.includes(before));
}

/** The lines of a text that has been edited. A word that the edit touched is no longer the model's. */
export function edited(lines: readonly Line[], value: string): readonly Line[] {
  const { from, to, text } = difference(textOfLines(lines), value);
  if (from === to && !text) return lines;
  if (lines.length === 0) return [{ start: 0, end: 0, confidence: 1, text }];
  let [offset, unplaced] = [0, text];
  return lines.flatMap((line) => {
    const [start, end] = [from - offset, to - offset];
    offset += line.text.length;
    if (end < 0 || start > line.text.length) return line;
    const own = line.text.slice(0, Math.max(0, start)) + unplaced + line.text.slice(end);
    unplaced = '';
    const kept = [...placedWords(line)].filter(([word, at]) => at + word.text.length <= start || at >= end);
    return own ? { ...line, text: own, words: kept.map(([word]) => word) } : [];
  });
}

/** Gives the lines that came from some segments the speakers of `labelled`, and splits them where the speaker changes. */
export function withSpeakers(lines: readonly Line[], own: ReadonlySet<Segment>, labelled: readonly Segment[]): Line[] {
  const split = speakersFrom(labelled);
  return lines.flatMap((line) => {
    if (!line.source || !own.has(line.source)) return line;
    let at = 0;
    // The parts come without the spaces between them.
    return split(line).map((part, index, parts) => {
      const from = at;
      at = index === parts.length - 1 ? line.text.length : line.text.indexOf(part.text, at) + part.text.length;
      return { ...part, text: line.text.slice(from, at) };
    });
  });
}
