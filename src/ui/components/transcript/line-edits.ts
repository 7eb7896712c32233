import { lengthOf } from '../../../audio/types.ts';
import { tidy } from '../../../phrases/parse/entry.ts';
import { joinTexts } from '../../../transcript/join.ts';
import { withWords } from '../../../transcript/segment-words.ts';
import type { Segment } from '../../../transcript/types.ts';
import { editSegment, type Retyped, splitWords, wordsOf } from './edit-segment.ts';
import type { Line, LineChange, Lines } from './lines.ts';

/** One step of correcting. */
export interface Edit {
  /** What was done, to follow "Undo". */
  label: string;
  changes: LineChange[];
  /** Words typed over others, which may be worth listing as phrases. */
  corrections?: Retyped[];
}

/** Two lines as one. Every word keeps its time. The longer gives the language, and the `owner` the speaker. */
function joined(first: Line, second: Line, owner: Line): Line {
  const span = { start: Math.min(first.start, second.start), end: Math.max(first.end, second.end) };
  const text = joinTexts([first.text, second.text]);
  const longer = lengthOf(second) > lengthOf(first) ? second : first;
  const language = longer.language && { language: longer.language };
  const words = [...wordsOf(first), ...wordsOf(second)];
  return withWords({ ...owner, ...span, ...language, text }, words);
}

/** Whether two lines are known to be different people's. */
export const differInSpeaker = (a: Segment, b: Segment): boolean =>
  !!a.speaker && !!b.speaker && a.speaker !== b.speaker;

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
    const whole = side < 0 ? joined(rest, line, rest) : joined(line, rest, rest);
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

/**
 * Joins a line, as it has been typed, with the one before (-1) or after (1). The first change is the line that is left.
 * Two people's lines are joined only if the user has chosen a `speaker` for the whole; otherwise this gives nothing.
 */
export function join(
  { keys, segments }: Lines,
  index: number,
  typed: string,
  side: -1 | 1,
  speaker?: number,
): Edit | undefined {
  const neighbour = segments[index + side];
  if (!neighbour) return undefined;
  if (!tidy(typed))
    return {
      label: 'removal',
      changes: [
        [keys[index + side], neighbour],
        [keys[index], undefined],
      ],
    };
  const line = editSegment(segments[index], typed).segment;
  if (differInSpeaker(line, neighbour) && !speaker) return undefined;
  const [first, second]: Line[] = side < 0 ? [neighbour, line] : [line, neighbour];
  const known = second.speakerByHand || !first.speaker ? second : first;
  const whole = joined(first, second, speaker ? { ...first, speaker, speakerByHand: true } : known);
  const at = Math.min(index, index + side);
  return {
    label: 'join',
    changes: [
      [keys[at], whole],
      [keys[at + 1], undefined],
    ],
  };
}
