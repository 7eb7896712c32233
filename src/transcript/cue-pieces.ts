import { eastAsianWidth } from 'get-east-asian-width';
import { hasUnspacedScript } from './join.ts';
import type { Segment, Word } from './types.ts';

/** A piece of text that a subtitle never splits, usually a word, with its times in seconds. */
export interface Piece {
  text: string;
  /** Where it lies in the segment's one-line text. */
  from: number;
  to: number;
  start: number;
  end: number;
}

/**
 * Characters that may not start a line in a script without spaces: closing marks, small kana, and length and repeat
 * signs.
 */
const NO_START =
  /^[\p{Pe}\p{Terminal_Punctuation}…・ーぁぃぅぇぉっゃゅょゎゕゖァィゥェォッャュョヮヵヶｧ-ｰ々〻ゝゞヽヾๆฯໆ]/u;
const CLOSING = /^[\p{Pe}\p{Pf}\p{Terminal_Punctuation}…%ๆໆ]+$/u;
/** Accents, the vowel signs that stand over or under a letter, and the controls of direction and joining. */
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/gu;
const OPENING = /^[\p{Ps}\p{Pi}¿¡]+$/u;

/** Text with each run of line breaks, tabs, spaces and control characters made one space. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc} \u2028\u2029]+/gu, ' ').trim();

/** The room that text takes on a line. Wide characters, as in Chinese and Japanese, count double, and combining marks not at all. */
export function widthOf(text: string): number {
  let width = 0;
  for (const character of text.replace(NO_WIDTH, ''))
    width += Math.max(character.length, eastAsianWidth(character.charCodeAt(0)));
  return width;
}

/** Splits a segment's one-line text into pieces no longer than a line, and times them. */
export function piecesOf(segment: Segment, text: string, maxLineLength: number): Piece[] {
  const ranges: [number, number][] = [];
  let from = 0;
  let opened = false;
  for (const part of partsOf(text, maxLineLength)) {
    const to = from + part.length;
    const last = ranges.at(-1);
    if (part !== ' ') {
      const clings = opened || CLOSING.test(part);
      if (last && clings && widthOf(text.slice(last[0], to)) <= maxLineLength) last[1] = to;
      else ranges.push([from, to]);
      opened = OPENING.test(part);
    }
    from = to;
  }
  const timeAt = timesOf(segment, text);
  return ranges.map(([from, to]) => ({
    text: text.slice(from, to),
    from,
    to,
    start: timeAt(from, 'start'),
    end: timeAt(to, 'end'),
  }));
}

const segmenters: { word?: Intl.Segmenter; grapheme?: Intl.Segmenter } = {};

function split(text: string, granularity: 'word' | 'grapheme'): string[] {
  segmenters[granularity] ??= new Intl.Segmenter(undefined, { granularity });
  return Array.from(segmenters[granularity].segment(text), ({ segment }) => segment);
}

/** Joins each part that may not start a line to the one before. */
function glued(parts: readonly string[]): string[] {
  const whole: string[] = [];
  for (const part of parts) whole.push(NO_START.test(part) ? (whole.pop() ?? '') + part : part);
  return whole;
}

function partsOf(text: string, maxLineLength: number): string[] {
  const fits = (part: string): boolean => widthOf(part) <= maxLineLength;
  return (text.match(/ |[^ ]+/g) ?? [])
    .flatMap((part) => (hasUnspacedScript(part) ? glued(split(part, 'word')) : part))
    .flatMap((part) => (fits(part) ? part : glued(split(part, 'grapheme'))))
    .flatMap((part) => (fits(part) ? part : split(part, 'grapheme')))
    .flatMap((part) => (fits(part) ? part : [...part]));
}

/** A place in the text whose time is known. */
interface Anchor {
  at: number;
  time: number;
}

/** Gives times for places in the text, to be asked for in order. Between known words, time runs evenly. */
function timesOf(segment: Segment, text: string): (at: number, edge: 'start' | 'end') => number {
  const anchors = [{ at: 0, time: segment.start }, ...wordAnchors(segment.words ?? [], text)];
  anchors.push({ at: text.length, time: segment.end });
  for (let i = 1; i < anchors.length; i++) {
    anchors[i].time = Math.max(anchors[i - 1].time, Math.min(segment.end, anchors[i].time));
  }
  let index = 0;
  return (at, edge) => {
    // Where one word ends and the next starts at the same place, a start takes the later time.
    const passed = (anchor: Anchor): boolean => (edge === 'start' ? anchor.at <= at : anchor.at < at);
    while (index < anchors.length - 2 && passed(anchors[index + 1])) index++;
    const [before, after] = [anchors[index], anchors[index + 1]];
    return before.time + ((after.time - before.time) * (at - before.at)) / Math.max(1, after.at - before.at);
  };
}

/** Finds the words in the text from both ends, so that an edit loses only the times of the stretch it changed. */
function wordAnchors(words: readonly Word[], text: string): Anchor[] {
  const holdsNoWord = (from: number, to: number): boolean => !/[\p{L}\p{N}]/u.test(text.slice(from, to));
  const anchorsOf = (word: Word, at: number): Anchor[] => [
    { at, time: word.start },
    { at: at + word.text.length, time: word.end },
  ];
  const head: Anchor[] = [];
  const tail: Anchor[] = [];
  let from = 0;
  let to = text.length;
  for (const word of words) {
    const at = text.indexOf(word.text, from);
    if (at < 0 || !holdsNoWord(from, at)) break;
    head.push(...anchorsOf(word, at));
    from = at + word.text.length;
  }
  for (const word of words.slice(head.length / 2).reverse()) {
    const at = text.slice(0, to).lastIndexOf(word.text);
    if (at < from || !holdsNoWord(at + word.text.length, to)) break;
    tail.unshift(...anchorsOf(word, at));
    to = at;
  }
  return [...head, ...tail];
}
