import { expect, test } from 'vitest';
import { corrected, isHeardAt, placesLike } from '../../src/ui/app/transcript/sound-alikes.ts';
import { withChanges } from '../../src/ui/components/transcript/lines.ts';
import { spoken } from '../support/words.ts';

const linesOf = (...texts) => ({
  keys: texts.map((_, key) => key),
  segments: texts.map((text, at) => ({ text, start: 10 * at, end: 10 * at + 9, words: spoken(text, 10 * at) })),
});
const textsAfter = (lines, places) =>
  withChanges(lines, corrected(lines, places).changes).segments.map(({ text }) => text);

test.each([
  [
    'Kowalczyk',
    'Kovalchik',
    'Kowalczyk met Coval Chick, and "Kowalchick\'s" dog.',
    'Kowalczyk met Kowalczyk, and "Kowalczyk\'s" dog.',
  ],
  ['Nguyễn', 'win', 'Ask Win about the window.', 'Ask Nguyễn about the window.'],
  [
    'kubectl',
    'cube cuttle',
    'Cube cuttle runs. Try Cube Cuttle. Kubectl too.',
    'Kubectl runs. Try kubectl. Kubectl too.',
  ],
  ['诸葛亮', '朱哥亮', '这是猪个量的家。', '这是诸葛亮的家。'],
])('%s, typed over %s, is offered where a line sounds like either', async (typed, replaced, before, after) => {
  const lines = linesOf('Nothing of the kind is here.', before, '…');
  const places = await placesLike(lines, [{ typed, replaced }]);
  expect(textsAfter(lines, places)).toEqual(['Nothing of the kind is here.', after, '…']);
});

test('a place counts as heard only if the phrase is heard at its time', async () => {
  const [place] = await placesLike(linesOf('Hello.', 'We met Kovalchik today.'), [
    { typed: 'Kowalczyk', replaced: 'x' },
  ]);
  const heardAt = (start, phrase) => isHeardAt(place, [{ start, end: start + 0.5, phrase }], 10);
  expect([heardAt(1.1, 'Kowalczyk'), heardAt(2, 'Kowalczyk'), heardAt(1.1, undefined)]).toEqual([true, false, false]);
});

test('a line that has been edited or removed meanwhile is left alone', async () => {
  const lines = linesOf('Ask Kovalchik.', 'Call Kovalchik.', 'See Kovalchik.');
  const places = await placesLike(lines, [{ typed: 'Kowalczyk', replaced: 'Kovalchik' }]);
  const later = withChanges(lines, [
    [0, undefined],
    [1, linesOf('Phone Kovalchik.').segments[0]],
  ]);
  expect([textsAfter(later, places), corrected(later, places).made]).toEqual([
    ['Phone Kovalchik.', 'See Kowalczyk.'],
    1,
  ]);
});
