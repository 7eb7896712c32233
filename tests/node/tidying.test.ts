import { expect, test } from 'vitest';
import { fillerRemoval, withCapital } from '../../src/ui/app/transcript/tidying.ts';

const lineOf = (text, start = 0) => {
  const words = text
    .split(' ')
    .map((word, at) => ({ text: word, start: start + at, end: start + at + 1, confidence: 0.4 }));
  return { text, words, start, end: start + words.length, confidence: 0.4 };
};

test.each([
  ['en', 'Um, so I, uh, went there, um.', 'So I went there.'],
  ['en', 'Apples, uh, pears and um plums', 'Apples, pears and plums'],
  ['en', 'Fine. Uh, um... is it, er?', 'Fine. Is it?'],
  ['en', '"Um, yes," she said (uh).', '"Yes," she said.'],
  ['en', 'Uh, iPhones.', 'iPhones.'],
  ['en', 'Uh-huh, uh oh, the ER has an umbrella.', undefined],
  ['de', 'Er kommt, äh, um acht.', 'Er kommt, um acht.'],
  ['pt', 'Quero um café.', undefined],
])('fillers in %s: %s', (language, text, expected) => {
  const { changes } = fillerRemoval({ keys: [0], segments: [lineOf(text)] }, () => language);
  expect(changes[0]?.[1].text).toBe(expected);
});

test('the words around a filler keep their times, and stay unsure', () => {
  const line = lineOf('Um, we uh left.');
  const [[, { words }]] = fillerRemoval({ keys: [0], segments: [line] }, () => 'en').changes;
  expect(words).toEqual([{ ...line.words[1], text: 'We' }, line.words[3]]);
});

test.each([
  ['en', 'what brings you?', 'What brings you?'],
  ['es', '¿qué tal?', '¿Qué tal?'],
  ['tr', 'iyi günler', 'İyi günler'],
  ['nl', 'ijs is koud', 'IJs is koud'],
  ['en', 'iPhone sales', 'iPhone sales'],
  ['en', '3rd time', '3rd time'],
  ['ka', 'გამარჯობა', 'გამარჯობა'],
])('a first word in %s: %s', (language, text, expected) => {
  const segment = withCapital({ ...lineOf(text), language });
  expect([segment.text, segment.words[0].text]).toEqual([expected, expected.split(' ')[0]]);
});

test('a listed phrase gets no capital', () => {
  const line = lineOf('npm is slow');
  line.words[0].phrase = 'npm';
  expect(withCapital(line).text).toBe('npm is slow');
});
