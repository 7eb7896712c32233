import { describe, expect, test } from 'vitest';
import { withFound, wordlessStretches } from '../../src/transcript/wordless.ts';
import { textOf } from '../../src/transcript/words.ts';
import { spoken } from '../support/words.ts';

// As in a window whose pauses of a second have been shortened.
const SPEECH = [
  [0, 2],
  [2.2, 3.4],
  [3.6, 5],
].map(([start, end]) => ({ start, end, pauseAfter: 1 }));
const MIDDLE = { start: 2.2, end: 3.4 };
const words = (...all) => all.map(([text, start, end]) => ({ text, start, end, spaceBefore: true, confidence: 1 }));

test.each([
  [
    'none has',
    [
      ['a', 0, 2],
      ['b', 3.6, 5],
    ],
    [MIDDLE],
  ],
  [
    'the word before has swallowed',
    [
      ['a', 0, 1.5],
      ['b', 1.5, 3.5],
      ['c', 3.5, 5],
    ],
    [MIDDLE],
  ],
  [
    'the word after has swallowed',
    [
      ['a', 0, 2],
      ['b', 2, 3.9],
      ['c', 3.9, 5],
    ],
    [MIDDLE],
  ],
  [
    'one long word fills',
    [
      ['a', 0, 2],
      ['b', 2, 3.6],
      ['c', 3.6, 5],
    ],
    [],
  ],
])('a stretch that %s', (_, all, expected) => {
  expect(wordlessStretches(words(...all), SPEECH)).toEqual(expected);
});

test('a short stretch, and one that only a breath sets apart, need no word', () => {
  const text = words(['a', 0, 2], ['b', 3.6, 5]);
  expect(wordlessStretches(text, SPEECH.with(1, { start: 2.2, end: 2.7, pauseAfter: 1 }))).toEqual([]);
  expect(wordlessStretches(text, SPEECH.with(0, { start: 0, end: 2, pauseAfter: 0.2 }))).toEqual([]);
});

test.each([
  [
    'before',
    [
      ['Good', 0, 1.5],
      ['morning.', 1.5, 3.4],
      ['Sit', 3.6, 4],
    ],
  ],
  [
    'after',
    [
      ['Good', 0, 1.5],
      ['morning.', 1.5, 2],
      ['Sit', 2, 4],
    ],
  ],
  [
    'that opens the next sentence',
    [
      ['Good', 0, 1.5],
      ['morning.', 1.5, 2],
      ['Sit', 2, 3.3],
    ],
  ],
])('found words go in at their time, and push back the word %s', (_, all) => {
  const filled = withFound(words(...all), MIDDLE, words(['Hello', 2.2, 3.4]));
  expect(filled.map(({ text }) => text)).toEqual(['Good', 'morning.', 'Hello', 'Sit']);
  expect([filled[1].end <= 2.2, filled[3].start >= 3.4]).toEqual([true, true]);
});

test('words that the text has already, at a wrong time, are not doubled', () => {
  const text = words(['Good', 0, 1], ['morning,', 1, 1.5], ['doctor.', 1.5, 3.4], ['Sit', 3.6, 4]);
  expect(withFound(text, MIDDLE, words(['Docter', 2.2, 3.4]))).toEqual(text);
});

describe('found words that repeat their neighbours', () => {
  const fill = (text, stretch, found) => textOf(withFound(text, stretch, spoken(found, stretch.start)));
  const stretched = (text, at, seconds) =>
    spoken(text).map((word, index) => ({
      ...word,
      start: word.start + (index > at ? seconds : 0),
      end: word.end + (index >= at ? seconds : 0),
    }));

  test('are put in where the text has time for both, as in a false start', () => {
    const text = stretched('So how much do you smoke now?', 5, 2);
    expect(fill(text, { start: 2.5, end: 5 }, 'how much do you smoke')).toBe(
      'So how much do you how much do you smoke now?',
    );
  });

  test('go after the word that they start with', () => {
    const text = stretched('Have you a cough? No.', 3, 2);
    expect(fill(text, { start: 1.5, end: 4 }, 'cough. Any fever then?')).toBe('Have you a cough? Any fever then? No.');
  });

  test('are left out where the text has them with no time to be spoken in', () => {
    const crammed = spoken('Please take a seat.').map((word) => ({ ...word, start: 2, end: 2 }));
    const text = [...spoken('Good morning to you.'), ...crammed, ...spoken('Thanks.', 4.5)];
    expect(withFound(text, { start: 2.2, end: 4.2 }, spoken('Please take a seat.', 2.2))).toEqual(text);
  });

  test('are left out if all but one are written', () => {
    const text = stretched('Better since yesterday, yes.', 2, 1);
    expect(fill(text, { start: 1, end: 2.5 }, 'Since yesterday.')).toBe('Better since yesterday, yes.');
  });
});
