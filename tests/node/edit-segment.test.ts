import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editSegment } from '../../src/ui/components/transcript/edit-segment.ts';

/** A word a second, from 10 s. */
function segmentOf(texts, joiner = ' ') {
  const words = texts.map((text, index) => ({ start: 10 + index, end: 10.8 + index, text, confidence: 0.4 }));
  return { start: 10, end: 10 + texts.length, text: texts.join(joiner), confidence: 0.4, words };
}
const times = ({ segment }) => segment.words.map(({ text, start, end }) => `${text} ${start}-${end}`);

test('a replacement takes the time of what it replaces, and is a correction', () => {
  const edit = editSegment(segmentOf(['Ask', 'new', 'win,', 'please']), 'Ask Nguyễn, please.');
  expect(times(edit)).toEqual(['Ask 10-10.8', 'Nguyễn, 11-12.8', 'please. 13-13.8']);
  expect(edit.segment.words.map(({ confidence }) => confidence)).toEqual([0.4, 1, 0.4]);
  expect(edit.corrections).toEqual([{ typed: 'Nguyễn', replaced: 'new win' }]);
});

test('an added word takes the gap, and neither it nor a removal is a correction', () => {
  const edit = editSegment(segmentOf(['um', 'one', 'three']), 'one two three');
  expect(times(edit)).toEqual(['one 11-11.8', 'two 11.8-12', 'three 12-12.8']);
  expect(edit.corrections).toEqual([]);
});

test('a capital at the start of a word alone is not worth listing, but one inside it is', () => {
  expect(editSegment(segmentOf(['my', 'iphone']), 'My iPhone').corrections).toEqual([
    { typed: 'iPhone', replaced: 'iphone' },
  ]);
});

test('words of a script without spaces keep their times', () => {
  expect(times(editSegment(segmentOf(['今天', '天气', '很好'], ''), '明天天气很好')).slice(0, 2)).toEqual([
    '明天 10-10.8',
    '天气 11-11.8',
  ]);
});

test('after any edit the words spell the text, in order and within the segment', () => {
  const texts = fc.array(fc.constantFrom('a', 'b', 'a,', 'Cd', '—', 'efg.'), { maxLength: 12 });
  fc.assert(
    fc.property(texts, texts, (before, after) => {
      const { segment } = editSegment(segmentOf(before), after.join('  '));
      expect(segment.words.map(({ text }) => text)).toEqual(after);
      const marks = [segment.start, ...segment.words.flatMap(({ start, end }) => [start, end]), segment.end];
      expect(marks).toEqual(marks.toSorted((x, y) => x - y));
    }),
    { seed: 5, numRuns: 500 },
  );
});
