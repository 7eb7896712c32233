import { lengthOf, type Span } from '../audio/types.ts';
import { WORD } from './thresholds.ts';

export const roundToMillisecond = (seconds: number): number => Math.round(1000 * seconds) / 1000;

/** The parts of `spans` that lie within `limits`. */
export function within<T extends Span>(spans: readonly T[], limits: Span): T[] {
  return spans
    .map((span) => ({ ...span, start: Math.max(span.start, limits.start), end: Math.min(span.end, limits.end) }))
    .filter((span) => lengthOf(span) > 0);
}

export function totalLength(spans: readonly Span[]): number {
  return spans.reduce((sum, span) => sum + lengthOf(span), 0);
}

/** In order, and joined wherever the gap between them is at most `longestGap`. */
export function bridged(spans: readonly Span[], longestGap: number): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && span.start - last.end <= longestGap) last.end = Math.max(last.end, span.end);
    else joined.push({ ...span });
  }
  return joined;
}

/** Alignment gives every frame to some word, silence too. This trims each word to the speech that it covers most. */
export function trimToSpeech<T extends Span>(words: readonly T[], speech: readonly Span[]): T[] {
  const spans = bridged(speech, WORD.pause);
  return words.map((word) => {
    const [longest] = within(spans, word).sort((a, b) => lengthOf(b) - lengthOf(a));
    if (longest) return { ...word, ...longest };
    const onset = spans.find(({ start }) => start >= word.end && start - word.end < WORD.pause)?.start;
    if (onset !== undefined) return { ...word, start: onset, end: onset };
    return { ...word, start: Math.max(word.start, word.end - WORD.longestUnheard) };
  });
}

/** Puts words in order within `limits`, in whole milliseconds, none overlapping and none of zero length. */
export function putInOrder<T extends Span>(words: readonly T[], limits: Span): T[] {
  const [first, last] = [Math.ceil(limits.start * 1000 - 1e-6), Math.floor(limits.end * 1000 + 1e-6)];
  const shortest = Math.max(1, Math.min(WORD.shortest * 1000, Math.floor((last - first) / words.length)));
  let previousEnd = first;
  return words.map((word, index) => {
    const latestEnd = last - (words.length - 1 - index) * shortest;
    const start = Math.max(previousEnd, Math.min(Math.round(word.start * 1000), latestEnd - shortest));
    previousEnd = Math.max(start + shortest, Math.min(Math.round(word.end * 1000), latestEnd));
    return { ...word, start: start / 1000, end: previousEnd / 1000 };
  });
}
