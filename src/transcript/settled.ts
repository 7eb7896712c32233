// A live utterance is decoded again and again as it grows. Once two successive texts agree on the words before a pause,
// those words are settled, and are not decoded again.

import { lengthOf, type Span } from '../audio/types.ts';
import { LIVE } from './thresholds.ts';
import { meanConfidence, type SpacedWord } from './words.ts';

/** The words of a window that is still growing. */
export interface PartialText {
  window: Span & { speech: readonly Span[] };
  words: readonly SpacedWord[];
}

/** Which word follows a pause, unless the times leave that in doubt. */
function wordAfter({ words }: PartialText, pause: Span): number | undefined {
  const isAtPause = ({ start }: Span): boolean =>
    start > pause.start - LIVE.timingSlack && start < pause.end + LIVE.timingSlack;
  const index = words.findIndex(isAtPause);
  return index > 0 && index === words.findLastIndex(isAtPause) && words[index].end > pause.end ? index : undefined;
}

/** How many of `now`'s words are settled, and the start of the pause after them. */
export function settledStart(before: PartialText, now: PartialText): { count: number; time: number } | undefined {
  const { window, words } = now;
  if (before.window.start !== window.start || lengthOf(window) < LIVE.leastWindow) return undefined;
  const pauses = window.speech.slice(1).map(({ start }, index) => ({ start: window.speech[index].end, end: start }));
  for (const pause of pauses.reverse()) {
    if (pause.start - window.speech[0].start < LIVE.leastSettled || window.end - pause.end < LIVE.leastAfter) continue;
    const count = wordAfter(now, pause);
    if (count === undefined || count !== wordAfter(before, pause)) continue;
    const agreed = words.slice(0, count + 1);
    const agrees = agreed.every(
      ({ text, language }, at) => text === before.words[at].text && language === before.words[at].language,
    );
    if (agrees && meanConfidence(agreed) >= LIVE.leastConfidence) return { count, time: pause.start };
  }
  return undefined;
}
