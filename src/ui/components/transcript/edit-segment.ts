import type { Span } from '../../../audio/types.ts';
import { lowerCase } from '../../../languages/case.ts';
import { tidy } from '../../../phrases/parse/entry.ts';
import { hasUnspacedScript, joinTexts } from '../../../transcript/join.ts';
import { withWords } from '../../../transcript/segment-words.ts';
import { roundToMillisecond } from '../../../transcript/timing.ts';
import type { Segment, Word } from '../../../transcript/types.ts';

/** A longer change is a rewrite, not a name worth listing. */
const MAX_CORRECTED_WORDS = 4;
/** How far ahead, in words of both texts together, to look for the place where they agree again. */
const MAX_LOOK_AHEAD = 80;
/** The pace given to words that are added at either end of a line. */
const LETTERS_A_SECOND = 12;

/** A short run of words that was typed over others. */
export interface Retyped {
  typed: string;
  replaced: string;
}

let segmenter: Intl.Segmenter | undefined;

/** A word without the punctuation around it. */
export const bare = (text: string): string => text.replace(/^[^\p{L}\p{N}]+|[^\p{L}\p{N}\p{M}+#]+$/gu, '');

/** Punctuation and a first capital belong to the sentence, so changing them leaves the word the same. */
const keyOf = (text: string): string => bare(text).replace(/^./u, (initial) => lowerCase(initial));

export function splitWords(text: string): string[] {
  return text.split(' ').flatMap((run) => {
    if (!hasUnspacedScript(run)) return run ? [run] : [];
    segmenter ??= new Intl.Segmenter(undefined, { granularity: 'word' });
    const words: string[] = [];
    for (const { segment, isWordLike } of segmenter.segment(run)) {
      if (isWordLike || words.length === 0) words.push(segment);
      else words[words.length - 1] += segment;
    }
    return words;
  });
}

/** How many words of each text to pass over to reach the nearest pair that agree. */
function nextAgreement(old: string[], oldAt: number, next: string[], nextAt: number): [number, number] {
  for (let distance = 0; distance <= MAX_LOOK_AHEAD; distance++) {
    for (let skipped = 0; skipped <= distance; skipped++) {
      const word = old[oldAt + skipped];
      if (word !== undefined && word === next[nextAt + distance - skipped]) return [skipped, distance - skipped];
    }
  }
  return [old.length - oldAt, next.length - nextAt];
}

/** Shares a span of time among words by their lengths. */
function spread(texts: string[], start: number, end: number): Word[] {
  const letters = texts.join('').length;
  const at = (done: number): number =>
    Math.min(end, Math.max(start, roundToMillisecond(start + ((end - start) * done) / letters)));
  let done = 0;
  return texts.map((text) => {
    const from = at(done);
    done += text.length;
    return { start: from, end: at(done), text, confidence: 1 };
  });
}

/** A segment's words. If it lists none, they share its time. */
export function wordsOf(segment: Segment): Word[] {
  return segment.words ?? spread(splitWords(segment.text), segment.start, segment.end);
}

/**
 * A segment with new text. Words that stay keep their times; words typed over others share the others' time;
 * added words take the gap where they stand, which at either end may reach into the `silence` around the segment.
 * What the user typed counts as certain.
 * The corrections are the short runs of words typed over others, which may be worth listing as phrases.
 */
export function editSegment(
  segment: Segment,
  typed: string,
  silence: Span = segment,
): { segment: Segment; corrections: Retyped[] } {
  const text = tidy(typed);
  const old = wordsOf(segment);
  const texts = splitWords(text);
  const [oldKeys, newKeys] = [old.map((word) => keyOf(word.text)), texts.map(keyOf)];
  const words: Word[] = [];
  const corrections: Retyped[] = [];
  for (let [oldAt, newAt] = [0, 0]; newAt < texts.length; oldAt++, newAt++) {
    const [removed, added] = nextAgreement(oldKeys, oldAt, newKeys, newAt);
    const [gone, come] = [old.slice(oldAt, oldAt + removed), texts.slice(newAt, newAt + added)];
    let start = gone[0]?.start ?? words.at(-1)?.end ?? segment.start;
    let end = Math.max(start, gone.at(-1)?.end ?? old[oldAt]?.start ?? segment.end);
    const needed = removed === 0 ? come.join('').length / LETTERS_A_SECOND : 0;
    if (oldAt >= old.length) end = Math.max(end, Math.min(silence.end, start + needed));
    else if (oldAt === 0) start = Math.min(start, Math.max(silence.start, end - needed));
    words.push(...spread(come, start, end));
    const [replaced, replacement] = [bare(joinTexts(gone.map((word) => word.text))), bare(joinTexts(come))];
    if (replaced && replacement && Math.max(removed, added) <= MAX_CORRECTED_WORDS)
      corrections.push({ typed: replacement, replaced });
    oldAt += removed;
    newAt += added;
    if (newAt < texts.length) words.push({ ...old[oldAt], text: texts[newAt] });
  }
  const start = Math.min(segment.start, words[0]?.start ?? segment.start);
  const end = Math.max(segment.end, words.at(-1)?.end ?? segment.end);
  return { segment: withWords({ ...segment, start, end, text }, words), corrections };
}
