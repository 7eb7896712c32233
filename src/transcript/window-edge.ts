// Whisper ends a window's text with a full stop, and starts the next with a capital, even in mid-sentence. So a
// doubtful full stop is left out of the next window's context. If Whisper then starts in lower case, the full stop is
// removed.

import { capitalized, SMALL_LETTER } from '../languages/case.ts';
import { ABBREVIATION, SENTENCE_END } from '../languages/punctuation.ts';
import { EDGE, SENTENCE } from './thresholds.ts';
import type { SpacedWord } from './words.ts';

/** A full stop counts only after a script with case, since the case of the next word decides whether it stays. */
const FULL_STOP = new RegExp(String.raw`(?<=${SMALL_LETTER}|\p{Lu})(?:\.+|…)$`, 'u');
/** A word such as "iPhone" does not count. */
const LOWER_CASE = new RegExp(String.raw`^${SMALL_LETTER}+(?![\p{L}\p{N}])`, 'u');

/** Whether a window's last word has a full stop that may be false. `pause` is the seconds until the next speech. */
export function hasDoubtfulStop({ text, phrase, markConfidence = 1 }: SpacedWord, pause: number): boolean {
  if (!FULL_STOP.test(text) || ABBREVIATION.test(text) || phrase?.endsWith('.')) return false;
  return pause < (markConfidence < EDGE.sureStop ? SENTENCE.longPause : EDGE.shortPause);
}

export const withoutStop = (word: SpacedWord): SpacedWord => ({ ...word, text: word.text.replace(FULL_STOP, '') });

/** Joins two windows' words so that a full stop and a capital go together. `pause` is the silence between them. */
export function joinAtEdge(before: readonly SpacedWord[], after: readonly SpacedWord[], pause: number): SpacedWord[] {
  const [last, first] = [before.at(-1), after.at(0)];
  if (!last || !first || !LOWER_CASE.test(first.text)) return [...before, ...after];
  if (last.language === first.language && hasDoubtfulStop(last, pause))
    return [...before.with(-1, withoutStop(last)), ...after];
  const isClosed = SENTENCE_END.test(last.text) && !ABBREVIATION.test(last.text);
  return [
    ...before,
    ...(isClosed ? after.with(0, { ...first, text: capitalized(first.text, first.language) }) : after),
  ];
}
