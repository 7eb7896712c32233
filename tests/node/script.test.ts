import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fold } from '../../src/phrases/fold.ts';
import { passageAround, readScript } from '../../src/script/script.ts';
import { heardUnits, sentencesOf, timeScript } from '../../src/script/timing.ts';
import { inScriptOrder, matchesUpTo, NOTHING_HEARD, Tracker } from '../../src/script/tracker.ts';
import { differences, misfit } from '../../src/script/verdict.ts';
import { textOf } from '../../src/transcript/words.ts';

/** Times a script to speech that has a word each second, from second 1, with no pauses. */
function timed(text, speech) {
  const script = readScript(text, fold);
  const said = speech.split(' ').map((text, at) => ({ text, start: at + 1, end: at + 2, confidence: 0.9 }));
  const heard = heardUnits(said, fold);
  const all = matchesUpTo(new Tracker(script.units).follow(NOTHING_HEARD, heard).paths[0].last);
  const ordered = inScriptOrder(all);
  const cause = misfit(script, heard, all, ordered);
  if (cause) throw new Error(cause);
  const result = timeScript(script, heard, ordered, { start: 0, end: said.length + 1 });
  const lines = sentencesOf(script, result.words).map(textOf);
  return { ...result, lines, warnings: differences(result).map(({ message }) => message) };
}

const sure = ({ words }) =>
  words.filter(({ confidence }) => confidence > 0.5).map(({ text, start }) => `${text}@${start}`);
const unsure = ({ words }) => words.filter(({ confidence }) => confidence < 0.5).map(({ text }) => text);

/** Made-up words, a few of which are common, as in a language. */
function prose(count, seed) {
  let state = seed;
  const random = () => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return state / 2 ** 32;
  };
  const wordOf = (rank) => (Math.imul(rank, 2654435761) >>> 0).toString(36).slice(0, rank < 20 ? 3 : 6);
  return Array.from({ length: count }, () => wordOf(Math.floor(5000 ** random()))).join(' ');
}

describe('timing a script', () => {
  test('keeps the exact words, whatever their case, marks and accents', () => {
    const result = timed('“Don’t,” said ZOË — twice.', "don't said Zoe twice");
    expect(sure(result)).toEqual(['“Don’t,”@1', 'said@2', 'ZOË —@3', 'twice.@4']);
    expect(result.warnings).toEqual([]);
  });

  test('a changed word takes the time of the spoken one, and is named', () => {
    for (const day of ['Tuesday', 'Sunday']) {
      const { words, warnings } = timed(`We shall meet on ${day} after lunch.`, 'We shall meet on Monday after lunch');
      expect(words[4]).toMatchObject({ text: day, start: 5, end: 6, confidence: 0 });
      expect(warnings).toEqual([expect.stringContaining(`“${day}” at 0:05`)]);
    }
  });

  test('words that are only divided or spelled out otherwise count as heard', () => {
    const result = timed(
      'They paid 1,000 for every day of work in nineteen ninety-five',
      'They paid 1000 for everyday of work in 1995',
    );
    expect([unsure(result), result.warnings]).toEqual([[], []]);
  });

  test('headings, names and directions move no spoken word', () => {
    const text = '# Act one\n\nDO: Do come in, please. [She waves at the door]\nMr Will: Will you (smiling) stay long?';
    const result = timed(text, 'Do come in please Will you stay long');
    expect(sure(result)).toEqual(['Do@1', 'come@2', 'in,@3', 'please.@4', 'Will@5', 'you@6', 'stay@7', 'long?@8']);
    expect(result.words.findIndex(({ start }) => start === 1)).toBe(3);
    expect(result.lines.join(' ')).toBe(text.replace(/\s+/g, ' '));
    expect(passageAround(readScript(text, fold), 0)).toBe('Do come in, please. Will you stay long?');
  });

  test('a line ends a segment, unless it was only wrapped', () => {
    const { lines } = timed(
      '***\nA title\n\nthe first line goes\r\non here\nThe second\n* * *',
      'a title the first line goes on here the second',
    );
    expect(lines).toEqual(['*** A title', 'the first line goes on here', 'The second * * *']);
  });

  test('scripts without spaces are matched letter by letter', () => {
    const { words, lines } = timed('今天天气很好，我们去公园散步。', '今天 天 汽 很好 我们去 公园 散步');
    expect(lines).toEqual(['今天天气很好，我们去公园散步。']);
    expect(words.find(({ text }) => text === '公园')).toMatchObject({ start: 6, end: 7, confidence: 0.9 });
    expect(unsure({ words }).join('')).toBe('天气');
  });

  test('a removed passage and an added one are both reported, and the rest keeps its times', () => {
    const [a, b, c, d, added] = [1, 2, 3, 4, 5].map((seed) => prose(seed === 5 ? 3000 : 100, seed));
    const { words, warnings, unscripted } = timed([a, c, added, d].join('\n\n'), [a, b, c, d].join(' '));
    const expected = (from) => Array.from({ length: 100 }, (_, at) => from + at);
    expect(words.toSpliced(200, 3000).map(({ start }) => start)).toEqual([1, 201, 301].flatMap(expected));
    expect(unscripted).toEqual([{ start: 101, end: 201 }]);
    expect(warnings).toEqual([expect.stringMatching(/^3,000 words/), expect.stringContaining('from 1:41 to 3:21')]);
  });

  test('a passage that has been moved does not take the rest with it', () => {
    const [a, moved, b] = [prose(200, 1), prose(40, 2), prose(200, 3)];
    const result = timed([a, b, moved].join('\n'), [a, moved, b].join(' '));
    expect(unsure(result).join(' ')).toBe(moved);
  });

  test('a text that repeats is followed from copy to copy, past a missing one', () => {
    const verse = prose(30, 1);
    const { words } = timed(
      Array(40).fill(verse).join('\n'),
      `${verse} ${prose(30, 2)} ${Array(39).fill(verse).join(' ')}`,
    );
    expect(words.map(({ start }) => start)).toEqual(words.map((_, at) => at + (at < 30 ? 1 : 31)));
  });

  test('an excerpt is found in a long recording, and a recording in a long book', () => {
    const [a, b, c] = [prose(5000, 1), prose(40, 2), prose(5000, 3)];
    expect(timed(b, [a, b, c].join(' ')).words[0].start).toBe(5001);
    expect(sure(timed([a, b, c].join(' '), b))).toEqual(b.split(' ').map((word, at) => `${word}@${at + 1}`));
  });

  test('another text is refused, and so is this one shuffled, each with its cause', () => {
    expect(() => timed(prose(500, 1), prose(500, 2))).toThrow(/hardly any of its words/);
    const parts = Array.from({ length: 10 }, (_, seed) => prose(30, seed));
    expect(() => timed(parts.toReversed().join(' '), parts.join(' '))).toThrow(/another order/);
  });

  test('after any edits, the words are the text’s, in order, apart and of some length', () => {
    const speech = prose(60, 7).split(' ');
    const piece = fc.oneof(
      fc.constantFrom('\n', '[x]', 'A:', '—', '你好', 'ที่', 'a-b', '١٢', '😀', prose(900, 3)),
      fc.string({ unit: 'grapheme' }),
    );
    const edits = fc.array(fc.tuple(fc.nat(60), fc.nat(3), piece), { maxLength: 5 });
    const holds = (changes) => {
      const text = changes.reduce((all, [at, count, put]) => all.toSpliced(at, count, put), speech).join(' ');
      const { words } = timed(text, speech.join(' '));
      expect(
        words
          .map((word) => word.text)
          .join('')
          .replace(/\s/g, ''),
      ).toBe(text.replace(/[\s\u0085]/g, ''));
      expect(
        words.filter(({ start, end }, at) => !(start >= (words[at - 1]?.end ?? 0) && start < end && end <= 61)),
      ).toEqual([]);
    };
    fc.assert(fc.property(edits, holds), { seed: 1, numRuns: 150 });
  });
});
