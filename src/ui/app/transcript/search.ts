import { joinTexts } from '../../../transcript/join.ts';
import { placedWords, withWords } from '../../../transcript/segment-words.ts';
import type { Segment } from '../../../transcript/types.ts';
import { differInSpeaker, retype } from '../../components/transcript/line-edits.ts';
import type { LineChange, Lines } from '../../components/transcript/lines.ts';
import { isUnsure, type Match } from '../../components/transcript/words.ts';

/** One occurrence, with a part in each line that it touches. */
export type Hit = Match[];

/** Finds a pattern in the running text, across the ends of lines too. */
export function findText(segments: readonly Segment[], pattern: RegExp, limit = Number.POSITIVE_INFINITY): Hit[] {
  const text = joinTexts(segments.map((segment) => segment.text));
  let end = 0;
  const starts = segments.map((segment) => {
    const start = text.startsWith(segment.text, end) ? end : end + 1;
    end = start + segment.text.length;
    return start;
  });
  const hits: Hit[] = [];
  let first = 0;
  for (const { index, 0: found } of text.matchAll(pattern)) {
    if (hits.length === limit) break;
    while (starts[first + 1] <= index) first++;
    const hit: Hit = [];
    for (let segment = first; starts[segment] < index + found.length; segment++) {
      const to = Math.min(segments[segment].text.length, index + found.length - starts[segment]);
      const from = Math.max(0, index - starts[segment]);
      // The space between two lines belongs to neither.
      if (from < to) hit.push({ segment, from, to });
    }
    hits.push(hit);
  }
  return hits;
}

const unsurePlaces = new WeakMap<Segment, [from: number, to: number][]>();

/** The words that the model is unsure of. */
export function findUnsure(segments: readonly Segment[]): Hit[] {
  return segments.flatMap((line, segment) => {
    const places =
      unsurePlaces.get(line) ??
      (line.words?.some(isUnsure) ? [...placedWords(line)] : [])
        .filter(([word]) => isUnsure(word))
        .map(([word, from]): [number, number] => [from, from + word.text.length]);
    unsurePlaces.set(line, places);
    return places.map(([from, to]) => [{ segment, from, to }]);
  });
}

/** When the word at a match is said. */
export function timeOf(segments: readonly Segment[], { segment, from }: Match): number {
  const line = segments[segment];
  return [...placedWords(line)].findLast(([, at]) => at <= from)?.[0].start ?? line.start;
}

/** Marks the word at a match as certain. */
export function confirmWord({ keys, segments }: Lines, { segment, from }: Match): LineChange[] {
  const line = segments[segment];
  const checked = [...placedWords(line)].find(([, at]) => at === from)?.[0];
  const words = (line.words ?? []).map((word) => (word === checked ? { ...word, confidence: 1 } : word));
  return [[keys[segment], withWords(line, words)]];
}

/** Whether a hit runs from one person's words into another's, so that replacing it would move words between them. */
export const crossesSpeakers = (segments: readonly Segment[], hit: Hit): boolean =>
  hit.some(({ segment }) => differInSpeaker(segments[segment], segments[hit[0].segment]));

/** Replaces hits, which must be in order. For one that spans lines, the new text goes in the first. */
export function replaceHits(lines: Lines, hits: readonly Hit[], replacement: string): LineChange[] {
  const texts = new Map<number, string>();
  for (const hit of hits.toReversed()) {
    for (const [part, { segment, from, to }] of hit.entries()) {
      const text = texts.get(segment) ?? lines.segments[segment].text;
      texts.set(segment, text.slice(0, from) + (part === 0 ? replacement : '') + text.slice(to));
    }
  }
  return [...texts].map(([index, text]) =>
    text.trim() ? retype(lines, index, text).changes[0] : [lines.keys[index], undefined],
  );
}
