import { lengthOf } from '../../../audio/types.ts';
import { tidy } from '../../../phrases/parse/entry.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { withWords } from '../../../transcript/segment-words.ts';
import type { Segment } from '../../../transcript/types.ts';
import { editSegment, splitWords, wordsOf } from './edit-segment.ts';
import type { LineChange, Lines } from './lines.ts';

/** One step of correcting. */
export interface Edit {
  /** What was done, to follow "Undo". */
  label: string;
  changes: LineChange[];
  /** Words typed over others, which may be worth listing as phrases. */
  corrections?: string[];
}

/** Two segments as one. Every word keeps its time, and the longer one gives the language and the speaker. */
function joined(first: Segment, second: Segment): Segment {
  const span = { start: Math.min(first.start, second.start), end: Math.max(first.end, second.end) };
  const text = joinTexts([first.text, second.text]);
  const longer = lengthOf(second) > lengthOf(first) ? second : first;
  const language = longer.language && { language: longer.language };
  const speaker = longer.speaker && { speaker: longer.speaker };
  return withWords({ ...first, ...span, ...language, ...speaker, text }, [...wordsOf(first), ...wordsOf(second)]);
}

/** A segment cut in two where its text has been. Each part runs from its first word to its last. */
export function splitSegment(segment: Segment, head: string, tail: string): [Segment, Segment] {
  const words = wordsOf(editSegment(segment, `${head} ${tail}`).segment);
  const count = splitWords(head).length;
  return [
    withWords({ ...segment, end: words[count - 1].end, text: head }, words.slice(0, count)),
    withWords({ ...segment, start: words[count].start, text: tail }, words.slice(count)),
  ];
}

/** A key for a line that is split off. It goes by the share of text before it, so that the fractions never run out. */
export function keyAfter(keys: readonly number[], index: number, share: number): number {
  const next = Math.min(keys[index + 1] ?? Number.POSITIVE_INFINITY, Math.floor(keys[index]) + 1);
  return keys[index] + (next - keys[index]) * share;
}

/**
 * Removes a line. If its text was first pasted onto a neighbour, the user is joining the two by hand, and the pasted
 * words take the times that they had here.
 */
function removal({ keys, segments }: Lines, index: number): Edit {
  const line = segments[index];
  const count = wordsOf(line).length;
  const changes: LineChange[] = [[keys[index], undefined]];
  for (const side of [-1, 1]) {
    const neighbour = segments[index + side];
    const words = neighbour?.words ?? [];
    const [pasted, own] =
      side < 0 ? [words.slice(-count), words.slice(0, -count)] : [words.slice(0, count), words.slice(count)];
    const typed = pasted.every(({ confidence }) => confidence === 1);
    if (!own.length || !typed || joinTexts(pasted.map(({ text }) => text)) !== line.text) continue;
    const rest = { ...neighbour, words: own };
    const whole = side < 0 ? joined(rest, line) : joined(line, rest);
    return { label: 'join', changes: [...changes, [keys[index + side], { ...whole, text: neighbour.text }]] };
  }
  return { label: 'removal', changes };
}

/** Gives a line new text, or removes it for none. */
export function retype(lines: Lines, index: number, typed: string): Edit {
  if (!tidy(typed)) return removal(lines, index);
  const { keys, segments } = lines;
  const silence = { start: segments[index - 1]?.end ?? 0, end: segments[index + 1]?.start ?? Number.POSITIVE_INFINITY };
  const { segment, corrections } = editSegment(segments[index], typed, silence);
  return { label: 'correction', changes: [[keys[index], segment]], corrections };
}

/** Splits a line, as it has been typed, at a place in that text. Gives nothing at either end. */
export function split({ keys, segments }: Lines, index: number, typed: string, at: number): Edit | undefined {
  const [head, tail] = [tidy(typed.slice(0, at)), tidy(typed.slice(at))];
  if (!head || !tail) return undefined;
  const [first, second] = splitSegment(segments[index], head, tail);
  const key = keyAfter(keys, index, at / typed.length);
  return {
    label: 'split',
    changes: [
      [keys[index], first],
      [key, second],
    ],
  };
}

/** Joins a line, as it has been typed, with the one before (-1) or after (1). The first change is the joined line. */
export function join({ keys, segments }: Lines, index: number, typed: string, side: -1 | 1): Edit | undefined {
  const neighbour = segments[index + side];
  if (!neighbour) return undefined;
  const line = editSegment(segments[index], typed).segment;
  const first = Math.min(index, index + side);
  return {
    label: 'join',
    changes: [
      [keys[first], side < 0 ? joined(neighbour, line) : joined(line, neighbour)],
      [keys[first + 1], undefined],
    ],
  };
}
