import { lengthOf, type Span } from '../audio/types.ts';
import { oneLine } from './cue-pieces.ts';
import { indexAt } from './index-at.ts';
import { placedWords, withWords } from './segment-words.ts';
import type { Segment } from './types.ts';

/** The parts of a segment that can each have a speaker: its words, or all of it if it lists none. */
export function timedParts(segment: Segment): (Span & { text: string })[] {
  const words = Array.from(placedWords(segment), ([word]) => word);
  return words.length > 0 ? words : [segment];
}

/** A segment, cut wherever the speaker changes. There is a speaker for each of its `timedParts`. */
export function splitBySpeaker(segment: Segment, speakers: ArrayLike<number>): Segment[] {
  const placed = [...placedWords(segment)];
  const firsts = [...placed.keys()].filter((index) => index === 0 || speakers[index] !== speakers[index - 1]);
  if (firsts.length < 2) return [{ ...segment, speaker: speakers[0] }];
  return firsts.map((first, part) => {
    const next: number | undefined = firsts[part + 1];
    const words = placed.slice(first, next).map(([word]) => word);
    const text = segment.text.slice(first === 0 ? 0 : placed[first][1], next && placed[next][1]).trim();
    const span = {
      start: first === 0 ? segment.start : words[0].start,
      end: next ? words[words.length - 1].end : segment.end,
    };
    return withWords({ ...segment, ...span, text, speaker: speakers[first] }, words);
  });
}

/** Gives any segment, such as an edited copy of one, the speakers that `labelled` has at the times of its words. */
export function speakersFrom(labelled: readonly Segment[]): (segment: Segment) => Segment[] {
  function speakerOf(word: Span): number {
    const last = indexAt(labelled, word.end);
    // A word with no length lies at a turn's edge, and goes with the turn that it opens.
    const near = labelled.slice(Math.max(0, indexAt(labelled, word.start) - 1), last + 2).reverse();
    const shared = near.map((turn) =>
      lengthOf({ start: Math.max(turn.start, word.start), end: Math.min(turn.end, word.end) }),
    );
    return near[shared.indexOf(Math.max(...shared))].speaker ?? 1;
  }
  return (segment) => splitBySpeaker(segment, timedParts(segment).map(speakerOf));
}

/** The speakers of some segments, in order. */
export function speakersIn(segments: readonly Segment[]): number[] {
  const speakers = new Set<number>();
  for (const { speaker } of segments) if (speaker) speakers.add(speaker);
  return [...speakers].sort((a, b) => a - b);
}

export const defaultName = (speaker: number): string => `Speaker ${speaker}`;

/** What each speaker is called. It is empty if there is only one, who has not been named. */
export function speakerLabels(
  segments: readonly Segment[],
  names: readonly string[] = [],
): Map<number | undefined, string> {
  const given = speakersIn(segments).map((speaker) => [speaker, oneLine(names[speaker - 1] ?? '')] as const);
  if (given.length === 1 && !given[0][1]) return new Map();
  return new Map(given.map(([speaker, name]) => [speaker, name || defaultName(speaker)]));
}

export const saidBy = (name: string | undefined, text: string): string => (name ? `${name}: ${text}` : text);
