import { expect, test } from 'vitest';
import { matchVoices } from '../../src/ui/app/speakers/match-voices.ts';

// Each digit is a word's speaker, or its voice. A letter is a speaker set by hand: `a` is 1.
test.each([
  ['swapped voices', '111222', '222111', { 1: 2, 2: 1 }],
  ['a name on a voice that it hardly had', '1111111111112222222222', '1111111111111111111112', { 1: 1, 2: 3 }],
  ['one speaker who turns out to be two', '1111111111', '1111222222', { 1: 3, 2: 4 }],
  ['one line given by hand in a dictation', '11111111b1', '1111222222', { 1: 1, 2: 2 }],
  ['a third person who is not heard apart', '1111c22222', '1111122222', { 1: 1, 2: 2 }],
  ['a voice that was mostly corrected by hand', '1111aaaaa2', '1111222222', { 1: 1, 2: 2 }],
])('names stay with their voices: %s', (_, before, after, expected) => {
  const linesOf = (marks) =>
    [...marks].map((mark, at) => ({
      text: 'word',
      start: at,
      end: at + 1,
      speaker: Number(mark) || mark.charCodeAt(0) - 96,
      speakerByHand: !Number(mark),
    }));
  expect(Object.fromEntries(matchVoices(linesOf(before), linesOf(after), (speaker) => speaker <= 2))).toEqual(expected);
});
