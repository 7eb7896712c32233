import type { Segment, Word } from './types.ts';

/** Checks segments that came from a caller, and throws `invalid(problem)` for the first problem. */
export function checkSegments(segments: readonly Segment[], invalid: (problem: string) => Error): void {
  if (!Array.isArray(segments)) throw invalid("the segments must be an array, such as a transcript's `segments`");
  const check = (item: Segment | Word, name: string): void => {
    if (typeof item?.text !== 'string') throw invalid(`${name}.text must be a string`);
    if (!(Number.isFinite(item.start) && Number.isFinite(item.end) && item.start >= 0 && item.end >= item.start)) {
      throw invalid(`${name} must have times in seconds with 0 ≤ start ≤ end, not ${item.start} and ${item.end}`);
    }
  };
  for (const [index, segment] of segments.entries()) {
    check(segment, `segments[${index}]`);
    const { speaker = 1 } = segment;
    if (!(Number.isInteger(speaker) && speaker >= 1)) {
      throw invalid(`segments[${index}].speaker must be a whole number from 1, not ${String(speaker)}`);
    }
    const words = segment.words ?? [];
    if (!Array.isArray(words)) throw invalid(`segments[${index}].words must be an array`);
    for (const [place, word] of words.entries()) check(word, `segments[${index}].words[${place}]`);
  }
}
