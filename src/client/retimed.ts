import type { Segment } from '../transcript/types.ts';

/** The shortest that a word may last, in milliseconds. */
const SHORTEST_MS = 10;

/** A segment that lists its words, on another clock. They stay in order, even where that clock steps back. */
export function retimed(segment: Segment, timeOf: (seconds: number) => number): Segment {
  let latestMs = 0;
  const next = (seconds: number, stepMs: number): number => {
    latestMs = Math.max(latestMs + stepMs, Math.round(1000 * timeOf(seconds)));
    return latestMs / 1000;
  };
  const words = segment.words?.map((word) => ({
    ...word,
    start: next(word.start, 0),
    end: next(word.end, SHORTEST_MS),
  }));
  return { ...segment, start: words?.[0].start ?? 0, end: latestMs / 1000, words };
}
