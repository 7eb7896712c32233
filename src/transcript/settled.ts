// A live utterance is decoded again as it grows. Its start is settled at a pause, once two partial texts agree on it.
import { lengthOf, type Span } from '../audio/types.ts';
import { meanConfidence, type SpacedWord } from './words.ts';

/** Shorter speech is quick to decode again, and is decoded better whole. */
const LEAST_WINDOW = 6;
const LEAST_SETTLED = 1.5;
/** The speech that must follow the pause. It tells the mark and the last words before it. */
const LEAST_AFTER = 0.9;
/** Less sure words are left to the final decoding, which can try again. */
const LEAST_CONFIDENCE = 0.7;
/** How far outside a pause alignment may put the start of the word that follows it. */
const TIMING_SLACK = 0.1;

/** The words of a window that is still growing. */
export interface PartialText {
  window: Span & { speech: readonly Span[] };
  words: readonly SpacedWord[];
}

/** Which word follows a pause, unless the times leave that in doubt. */
function wordAfter({ words }: PartialText, pause: Span): number | undefined {
  const isAtPause = ({ start }: Span): boolean =>
    start > pause.start - TIMING_SLACK && start < pause.end + TIMING_SLACK;
  const index = words.findIndex(isAtPause);
  return index > 0 && index === words.findLastIndex(isAtPause) && words[index].end > pause.end ? index : undefined;
}

/** How many of `now`'s words are settled, and the start of the pause after them. */
export function settledStart(before: PartialText, now: PartialText): { count: number; time: number } | undefined {
  const { window, words } = now;
  if (before.window.start !== window.start || lengthOf(window) < LEAST_WINDOW) return undefined;
  const pauses = window.speech.slice(1).map(({ start }, index) => ({ start: window.speech[index].end, end: start }));
  for (const pause of pauses.reverse()) {
    if (pause.start - window.speech[0].start < LEAST_SETTLED || window.end - pause.end < LEAST_AFTER) continue;
    const count = wordAfter(now, pause);
    if (count === undefined || count !== wordAfter(before, pause)) continue;
    const agreed = words.slice(0, count + 1);
    const agrees = agreed.every(
      ({ text, language }, at) => text === before.words[at].text && language === before.words[at].language,
    );
    if (agrees && meanConfidence(agreed) >= LEAST_CONFIDENCE) return { count, time: pause.start };
  }
  return undefined;
}
