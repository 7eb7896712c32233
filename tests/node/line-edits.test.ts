import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cuesOf } from '../../src/transcript/cues.ts';
import { nudge } from '../../src/ui/app/transcript/cue-edits.ts';
import { findText, replaceHits } from '../../src/ui/app/transcript/search.ts';
import { join, retype, split } from '../../src/ui/components/transcript/line-edits.ts';
import { withChanges } from '../../src/ui/components/transcript/lines.ts';
import { searchPattern } from '../../src/ui/wording.ts';

/** A word every half second, and a line every 5 s. */
function linesOf(texts, joiner = ' ') {
  const segments = texts.map((line, index) => {
    const words = line
      .split(' ')
      .map((text, at) => ({ text, start: 5 * index + at / 2, end: 5 * index + (at + 1) / 2, confidence: 0.9 }));
    return { text: line.replaceAll(' ', joiner), words, start: words[0].start, end: words.at(-1).end, confidence: 0.9 };
  });
  return { keys: [...segments.keys()], segments };
}
const spokenBy = ({ keys, segments }, ...speakers) => ({
  keys,
  segments: segments.map((segment, at) => ({ ...segment, speaker: speakers[at] })),
});
const apply = (lines, edit) => withChanges(lines, edit?.changes ?? []);
const times = ({ segments }) =>
  segments.flatMap(({ words }) => words.map(({ text, start, end }) => [text, start, end]));
const texts = ({ segments }) => segments.map(({ text }) => text);

test('any splits and joins keep every word at its time, under rising keys', () => {
  const start = linesOf(['a b c d e f', 'g h i', 'j k l m']);
  const step = fc.tuple(fc.boolean(), fc.nat(), fc.nat());
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
    let lines = start;
    for (const [splits, line, place] of steps) {
      const index = line % lines.keys.length;
      const { text } = lines.segments[index];
      lines = apply(
        lines,
        splits ? split(lines, index, text, place % text.length) : join(lines, index, text, place % 2 ? 1 : -1),
      );
    }
    expect(times(lines)).toEqual(times(start));
    for (const { start, end, words } of lines.segments)
      expect([start, end]).toEqual([words[0].start, words.at(-1).end]);
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test.each([
  [0, 1],
  [1, 0],
])('lines joined by hand, by pasting into line %i and emptying line %i, keep their times', (kept, emptied) => {
  const start = linesOf(['One two', 'three four five.']);
  const pasted = apply(start, retype(start, kept, 'One two three four five.'));
  const lines = apply(pasted, retype(pasted, emptied, ''));
  expect([texts(lines), times(lines)]).toEqual([['One two three four five.'], times(start)]);
});

test('words added at the end of a line take time from the silence after it, up to the next line', () => {
  const lines = linesOf(['One two', 'three.']);
  const endWith = (added) => apply(lines, retype(lines, 0, `One two ${added}`)).segments[0].end;
  expect([endWith('abcdef ghijkl'), endWith('long '.repeat(30))]).toEqual([2, 5]);
});

test('removing a line that the model repeated leaves the one before it alone', () => {
  const lines = linesOf(['Well, thank you.', 'thank you.']);
  expect(apply(lines, retype(lines, 1, '')).segments).toEqual([lines.segments[0]]);
});

test('text is found and replaced across lines of a script without spaces', () => {
  const lines = linesOf(['今天 天气', '很 好', '是 的'], '');
  const hits = findText(lines.segments, searchPattern('气很好是'));
  expect(texts(withChanges(lines, replaceHits(lines, hits, '晴')))).toEqual(['今天天晴', '的']);
});

test('a nudge moves one edge of one cue, a neighbour only as far as it must, and leaves none too short', () => {
  const limits = { maxLineLength: 12, maxLines: 1 };
  const labels = new Map([
    [1, 'Al'],
    [2, 'Bo'],
  ]);
  const step = fc.tuple(fc.nat(), fc.constantFrom('start', 'end'), fc.constantFrom(-100, 100));
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    let lines = spokenBy(linesOf(['We walked, and they ran up the hill.', 'Stop.']), 1, 2);
    for (const [which, edge, ms] of steps) {
      const before = cuesOf(lines.segments, limits, labels);
      const chosen = which % before.length;
      const nudged = nudge(lines, before, chosen, edge, ms);
      lines = apply(lines, nudged);
      const after = cuesOf(lines.segments, limits, labels);
      expect(after.map((cue) => cue.lines)).toEqual(before.map((cue) => cue.lines));
      if (nudged) expect(Math.sign(after[chosen][edge] - before[chosen][edge])).toBe(Math.sign(ms));
      for (const [at, cue] of after.entries()) {
        expect(cue.end - cue.start).toBeGreaterThanOrEqual(834);
        const leeway = Math.abs(at - chosen) <= 1 ? 100 : 0;
        expect(
          Math.max(Math.abs(cue.start - before[at].start), Math.abs(cue.end - before[at].end)),
        ).toBeLessThanOrEqual(leeway);
      }
    }
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test("a line keeps its language through edits, and a joined one takes its longer part's", () => {
  const { keys, segments } = linesOf(['Yes.', 'Das ist ganz richtig.']);
  const lines = { keys, segments: segments.map((segment, at) => ({ ...segment, language: ['en', 'de'][at] })) };
  const languages = (edit) => apply(lines, edit).segments.map(({ language }) => language);
  expect(languages(retype(lines, 1, 'Das stimmt.'))).toEqual(['en', 'de']);
  expect(languages(split(lines, 1, segments[1].text, 7))).toEqual(['en', 'de', 'de']);
  expect(languages(join(lines, 0, 'Yes.', 1))).toEqual(['de']);
});
