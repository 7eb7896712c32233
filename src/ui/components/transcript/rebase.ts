// A line that is being corrected may meanwhile be split or joined, by another tab or by the finding of speakers.

import type { Span } from '../../../audio/types.ts';
import { joinTexts } from '../../../transcript/join.ts';
import type { Word } from '../../../transcript/types.ts';
import { editSegment, wordsOf } from './edit-segment.ts';
import type { Correction } from './line-editor.ts';
import { type Edit, retype } from './line-edits.ts';
import { type LineChange, type Lines, lineUnder, placeOf } from './lines.ts';

/** How many lines on either side are searched for the words. */
const REACH = 30;
/** A word whose time was moved by less than this many seconds is still the same word. */
const SAME_WORD = 0.5;

const middle = ({ start, end }: Span): number => (start + end) / 2;
const isWithin = (word: Word, { start, end }: Span): boolean => middle(word) >= start && middle(word) <= end;

/** The indexes of the lines that now hold a correction's words. It is empty if they are still just its own line. */
export function heirsOf(lines: Lines, { key, base }: Correction): number[] {
  if (lineUnder(lines, key)?.text === base.text) return [];
  const [own, place] = [wordsOf(base), placeOf(lines.keys, key)];
  const wasOwn = (word: Word): boolean =>
    isWithin(word, base) &&
    own.some(({ text, start }) => text === word.text && Math.abs(start - word.start) < SAME_WORD);
  const heirs = [...lines.keys.keys()]
    .slice(Math.max(0, place - REACH), place + REACH)
    .filter((index) => lines.keys[index] === key || wordsOf(lines.segments[index]).some(wasOwn));
  const isAlone = (index: number): boolean =>
    lines.keys[index] === key && wordsOf(lines.segments[index]).every((word) => isWithin(word, base));
  return heirs.every(isAlone) ? [] : heirs;
}

/** Puts a correction's words in place of the old ones, each in the line that now has its time. Other words stay. */
export function rebase(lines: Lines, heirs: readonly number[], { base, text }: Correction): Edit {
  const { segment, corrections } = editSegment(base, text);
  const heirOf = (word: Word): number =>
    heirs.findLast((index) => lines.segments[index].start <= middle(word)) ?? heirs[0];
  const typed = Map.groupBy(wordsOf(segment), heirOf);
  const changes = heirs.map((index): LineChange => {
    const others = wordsOf(lines.segments[index]).filter((word) => !isWithin(word, base));
    const after = others.filter((word) => middle(word) > base.end);
    const words = [...others.slice(0, others.length - after.length), ...(typed.get(index) ?? []), ...after];
    const wholeText = joinTexts(words.map((word) => word.text));
    return wholeText ? retype(lines, index, wholeText).changes[0] : [lines.keys[index], undefined];
  });
  return { label: 'correction', changes, corrections };
}
