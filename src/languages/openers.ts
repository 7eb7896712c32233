// An opener is a short sentence that goes first in Whisper's prompt. Whisper goes on in its script, and punctuates as it does.
import type { ChineseScript } from './chinese/convert.ts';
import { isChinese } from './tags.ts';

const OPENERS: Record<string, string> = {
  Hans: '以下是普通话的句子。',
  Hant: '以下是國語的句子。',
  ja: 'はい、そうです。',
  hi: 'यह हिंदी में है।',
};

/** A text that shares so many letters running with an opener may be a copy of it. */
const ECHO_LETTERS = 4;

const lettersOf = (text: string): string[] => text.match(/\p{L}\p{M}*/gu) ?? [];

/** By Whisper's code. */
export const openersIn = (script: ChineseScript): Record<string, string> => ({
  zh: OPENERS[script],
  yue: OPENERS[script],
  ja: OPENERS.ja,
  hi: OPENERS.hi,
});

/** Whether a text has a piece of its language's opener, which Whisper writes out where it makes nothing of the sound. */
export function hasOpener(language: string, text: string): boolean {
  const written = lettersOf(text).join('');
  return (isChinese(language) ? ['Hans', 'Hant'] : [language]).some((key) => {
    const letters = lettersOf(OPENERS[key] ?? '');
    const pieces = letters.slice(ECHO_LETTERS - 1).map((_, at) => letters.slice(at, at + ECHO_LETTERS).join(''));
    return pieces.some((piece) => written.includes(piece));
  });
}
