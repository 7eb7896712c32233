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
  secondsALetter: 1 / 25, // at least; words with less time than this were spoken partly somewhere else
  sharedPairs: 0.5, // a found word is already written if the text has this share of its letter pairs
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

/** How many of `words`, which lead away from the `edge` of a stretch, reach into it or have no time of their own. */
function countUnsettled(words: readonly SpacedWord[], edge: number, side: -1 | 1): number {
  let needed = 0;
  const unsettled = words.map((word) => {
    const [near, far] = side < 0 ? [edge - word.end, edge - word.start] : [word.start - edge, word.end - edge];
    needed += far > 0 ? bareText(word).length * WORDLESS.secondsALetter : 0;
    return near < 0 || far < needed;
  });
  return unsettled.lastIndexOf(true) + 1;
}

/** How many words at the start of `found` are among the `written` ones, perhaps in another spelling. */
function countWritten(found: readonly SpacedWord[], written: readonly SpacedWord[]): number {
  const text = written.map(bareText).join('');
  const isWritten = (own: string): boolean => {
    const pairs = Array.from({ length: Math.max(1, own.length - 1) }, (_, at) => own.slice(at, at + 2));
    return pairs.filter((pair) => text.includes(pair)).length >= WORDLESS.sharedPairs * pairs.length;
  };
  const count = found.map(bareText).findIndex((own) => !isWritten(own));
  return count < 0 ? found.length : count;
}

/** Puts in the words that were `found` in a stretch, less those at its edges that the text has already. */
export function withFound(words: readonly SpacedWord[], stretch: Span, found: readonly SpacedWord[]): SpacedWord[] {
  const likeliest = wordsBefore(stretch, words);
  const first = likeliest - countUnsettled(words.slice(0, likeliest).reverse(), stretch.start, -1);
  const end = likeliest + countUnsettled(words.slice(likeliest), stretch.end, 1);
  // The found words go where the most of those at their edges are accounted for.
  const [{ count, fresh }] = Array.from({ length: end - first + 1 }, (_, at) => {
    const count = first + at;
    const rest = found.slice(countWritten(found, words.slice(first, count)));
    return { count, fresh: rest.slice(0, rest.length - countWritten(rest.toReversed(), words.slice(count, end))) };
  }).sort((a, b) => a.fresh.length - b.fresh.length || Math.abs(a.count - likeliest) - Math.abs(b.count - likeliest));
  // One word that is left of several is most likely a piece of a neighbour.
  if (fresh.length === 0 || (fresh.length === 1 && found.length > 1)) return [...words];
  const held = (hold: (time: number) => number) => (word: SpacedWord) => ({
    ...word,
    start: hold(word.start),
    end: hold(word.end),
  });
  return [
    ...words.slice(0, count).map(held((time) => Math.min(time, fresh[0].start))),
    ...fresh,
    ...words.slice(count).map(held((time) => Math.max(time, fresh[fresh.length - 1].end))),
  ];
}

/** For speech that is still without words after every try. */
export function unwrittenWarning({ start, end }: Span): Warning {
  const message = `Some speech from ${clock(start)} to ${clock(Math.ceil(end))} seems to be missing from the text.`;
  return { code: 'speech-unwritten', message };
}
