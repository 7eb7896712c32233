// Finds stretches of speech that Whisper skipped, and inserts the words that a retry finds in them.
import { lengthOf, type Span, type SpeechSpan } from '../audio/types.ts';
import type { Warning } from '../errors.ts';
import { SENTENCE_END } from '../languages/punctuation.ts';
import { clock } from './clock.ts';
import { totalLength, within } from './timing.ts';
import { bareText, type SpacedWord } from './words.ts';

const WORDLESS = {
  pause: 0.3, // seconds; a pause this long separates two stretches of speech
  leastSeconds: 0.8, // of speech; Whisper leaves out a shorter "um" or "okay" on purpose
  slack: 0.1, // seconds by which a word may reach into other speech and still belong to a stretch
  nearLetters: 12, // letters on each side, beyond a found text's length, that are searched for a copy of it
  sharedPairs: 0.5, // it counts as already written if this share of its letter pairs is found there
};

/** The stretches of speech, between pauses, that have no words. `words` must have alignment's times, which have no gaps. */
export function wordlessStretches(words: readonly Span[], speech: readonly SpeechSpan[]): Span[] {
  const stretches: Span[] = [];
  for (const [index, { start, end }] of speech.entries()) {
    const before = speech[index - 1];
    if (before && (before.pauseAfter ?? start - before.end) < WORDLESS.pause) stretches[stretches.length - 1].end = end;
    else stretches.push({ start, end });
  }
  // Alignment spreads a skipped stretch over the word before it or after it, which then lies in other speech too.
  const isOwn = (word: Span, stretch: Span): boolean => {
    const inside = totalLength(within([stretch], word));
    return inside > 0 && totalLength(within(stretches, word)) - inside < WORDLESS.slack;
  };
  const hasOwn = (stretch: Span): boolean => words.some((word) => isOwn(word, stretch));
  return stretches.filter((stretch) => lengthOf(stretch) >= WORDLESS.leastSeconds && !hasOwn(stretch));
}

/** How many words come before a stretch. Times near it are rough, so the end of a sentence is preferred. */
function wordsBefore(stretch: Span, words: readonly SpacedWord[]): number {
  const before = words.filter(({ start, end }) => end <= stretch.end + WORDLESS.slack && start < stretch.end);
  const stop = before.findLastIndex(
    ({ text }, at) => SENTENCE_END.test(text) && (words[at + 1]?.end ?? Infinity) > stretch.start,
  );
  return stop < 0 ? before.length : stop + 1;
}

/** Puts in the words that were `found` in a stretch, unless the text has them next to it and only their times were off. */
export function withFound(words: readonly SpacedWord[], stretch: Span, found: readonly SpacedWord[]): SpacedWord[] {
  const count = wordsBefore(stretch, words);
  const [before, after] = [words.slice(0, count), words.slice(count)];
  const [left, own, right] = [before, found, after].map((some) => some.map(bareText).join(''));
  const reach = own.length + WORDLESS.nearLetters;
  const near = left.slice(-reach) + right.slice(0, reach);
  const pairs = Array.from(own.slice(1), (_, at) => own.slice(at, at + 2));
  if (pairs.filter((pair) => near.includes(pair)).length >= WORDLESS.sharedPairs * pairs.length) return [...words];
  const held = (hold: (time: number) => number) => (word: SpacedWord) => ({
    ...word,
    start: hold(word.start),
    end: hold(word.end),
  });
  return [
    ...before.map(held((time) => Math.min(time, stretch.start))),
    ...found,
    ...after.map(held((time) => Math.max(time, stretch.end))),
  ];
}

/** For speech that is still without words after every try. */
export function unwrittenWarning({ start, end }: Span): Warning {
  const message = `There seems to be speech from ${clock(start)} to ${clock(Math.ceil(end))}, but no words could be made of it.`;
  return { code: 'speech-unwritten', message };
}
