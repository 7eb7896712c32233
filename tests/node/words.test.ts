import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { affinities, startFrames } from '../../src/decoding/window/alignment.ts';
import { joinTexts } from '../../src/transcript/join.ts';
import { isPunctuated, sentences, wholeSentences } from '../../src/transcript/segments.ts';
import { SentenceStream } from '../../src/transcript/sentence-stream.ts';
import { putInOrder, trimToSpeech } from '../../src/transcript/timing.ts';
import { joinAtEdge } from '../../src/transcript/window-edge.ts';
import { bareText, groupWords, textOf } from '../../src/transcript/words.ts';
import { expectClose } from '../support/expect-close.ts';
import { createRandom, range } from '../support/random-weights.ts';
import { matrixOf, rowsOf } from '../support/reference-ops.ts';
import { spoken } from '../support/words.ts';

const pieces = (...texts) => texts.map((text, index) => ({ text, start: index, end: index + 1, probability: 0.5 }));
const summary = (words) => words.map(({ text, start, end }) => [text, start, end]);

describe('words', () => {
  test('punctuation clings to a word, and takes none of its time', () => {
    const words = groupWords(pieces(' "', 'Hel', 'lo', ',', ' you', ' ?', ' ¿', 'Qué'));
    expect(summary(words)).toEqual([
      ['"Hello,', 1, 3],
      ['you ?', 4, 5],
      ['¿Qué', 7, 8],
    ]);
    expect(textOf(words)).toBe('"Hello, you ? ¿Qué');
  });

  test('a script without spaces is split into words, and joins back as it was', () => {
    const words = groupWords(pieces('今天', '天', '', '气', '很好', '。', '我们', '用', ' iPhone'));
    expect(summary(words).slice(0, 2)).toEqual([
      ['今天', 0, 1],
      ['天气', 1, 4],
    ]);
    expect(textOf(words)).toBe('今天天气很好。我们用 iPhone');
  });

  test('two words are the same whatever their case and punctuation, but not their vowel signs', () => {
    const bare = (texts, language) => new Set(texts.map((text) => bareText({ text, language }))).size;
    expect([bare(['कम', 'काम', 'कमी']), bare(['ปา', 'ป่า', 'ป้า'])]).toEqual([3, 3]);
    expect([bare(['“Café,', 'cafe\u0301']), bare(['İlk', 'ilk.']), bare(['Irmak', 'ırmak'], 'tr')]).toEqual([1, 1, 1]);
  });

  test('text with nothing spoken gives no words', () => {
    expect(groupWords(pieces(' ...', '!'))).toEqual([]);
  });

  test('texts join with a space only where the script has them', () => {
    expect(joinTexts(['One.', '', 'Two.'])).toBe('One. Two.');
    expect(joinTexts(['你好。', '再见。', 'Bye.'])).toBe('你好。再见。 Bye.');
  });
});

describe('the token that holds a pause', () => {
  const speech = [
    { start: 0, end: 1.3, pauseAfter: 1.6 },
    { start: 1.5, end: 3 },
  ];
  /** The first token ends 0.3 s before the detected speech does, and the second just after the next speech starts. */
  function startsOf(texts, spans = speech) {
    const times = [0, 1, 1.6, 2.5];
    const timed = texts.map((text, at) => ({ text, start: times[at], end: times[at + 1], probability: 1 }));
    return trimToSpeech(groupWords(timed, spans), spans).map(({ text, start }) => [text, start >= 1.5]);
  }
  const wordsAfter = (texts, spans) => startsOf(texts, spans).flatMap(([text, isAfter]) => (isAfter ? text : []));

  test.each([
    [['いいえ', 'これは', '私'], 'これは私'],
    [['你们', '我', '住在'], '我住在'],
    [['สวัสดี', ' ผม', 'ชื่อ'], 'ผมชื่อ'],
    [[' 안녕', ' 저는', ' 학생'], '저는학생'],
    [['有人', '生', '日快乐'], '生日快乐'],
    [['天气', '好。', '再见'], '再见'],
  ])('in %j leaves %s after it', (texts, expected) => {
    expect(wordsAfter(texts).join('')).toBe(expected);
  });

  test('starts a word, though the dictionary would join it to the last', () => {
    expect(startsOf(['人', '生', '。'])).toEqual([
      ['人', false],
      ['生。', true],
    ]);
  });

  test('is not drawn to a click', () => {
    expect(wordsAfter(['你们', '好', '。'], speech.with(1, { start: 1.5, end: 1.65 }))).toEqual([]);
  });
});

describe('times', () => {
  test('alignment follows a ridge of attention', () => {
    const edges = [0, 12, 20, 41, 60];
    const data = Float32Array.from({ length: 4 * 70 }, (_, index) => {
      const [row, frame] = [Math.floor(index / 70), index % 70];
      return frame >= 60 ? 30 : frame >= edges[row] && frame < edges[row + 1] ? 8 : 0;
    });
    expect(startFrames([{ rows: 4, width: 70, data }], 0, range(60))).toEqual([0, 12, 20, 41]);
    // Where frames were merged in twos, each column stands for two of them.
    const merged = range(120).map((frame) => frame >> 1);
    expect(startFrames([{ rows: 4, width: 70, data }], 0, merged)).toEqual([0, 24, 40, 82]);
  });

  test('the first word starts with the speech that it attends to, and not with a noise before that', () => {
    const ridge = (row, frame) => (frame >= [40, 50, 0][row] && frame < [50, 60, 40][row] ? 8 : 0);
    const heads = [matrixOf(3, 60, (row, frame) => ridge((row + 2) % 3, frame))];
    expect(startFrames(heads, 1, range(60), [5, 38, 55])).toEqual([38, 50]);
  });

  test('affinities are the running medians of standardized attention, summed over heads', () => {
    const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
    function plainly(head, frames) {
      const powers = rowsOf(head).map((row) => Array.from(row.subarray(0, frames), Math.exp));
      const weights = powers.map((row) => row.map((power) => power / mean(row) / frames));
      const means = range(frames).map((frame) => mean(weights.map((row) => row[frame])));
      const deviations = means.map((centre, frame) =>
        Math.sqrt(mean(weights.map((row) => (row[frame] - centre) ** 2))),
      );
      return weights.map((row) => {
        const standard = row.map((weight, frame) => (weight - means[frame]) / deviations[frame]);
        const mirrored = [...standard.slice(1, 4).reverse(), ...standard, ...standard.slice(-4, -1).reverse()];
        return row.map((_, at) => mirrored.slice(at, at + 7).sort((a, b) => a - b)[3]);
      });
    }
    fc.assert(
      fc.property(fc.nat(999), fc.integer({ min: 4, max: 30 }), (seed, frames) => {
        const random = createRandom(seed);
        const heads = [random.matrix(5, 31, 4), random.matrix(5, 31, 4)];
        const [first, second] = heads.map((head) => plainly(head, frames));
        const expected = matrixOf(3, frames, (row, frame) => first[row + 2][frame] + second[row + 2][frame]);
        expectClose(affinities(heads, 2, range(frames)), expected, 1e-4);
      }),
      { seed: 4 },
    );
  });

  test('a word does not start in the silence before it', () => {
    const speech = [
      { start: 1, end: 2.1 },
      { start: 4, end: 5 },
    ];
    const words = [
      { start: 0, end: 2 },
      { start: 2, end: 4.5 },
    ];
    expect(trimToSpeech(words, speech)).toEqual([
      { start: 1, end: 2 },
      { start: 4, end: 4.5 },
    ]);
  });

  test('any times come out ordered, inside the limits and longer than zero', () => {
    const time = fc.double({ min: -1, max: 4, noNaN: true });
    fc.assert(
      fc.property(fc.array(fc.record({ start: time, end: time }), { maxLength: 300, size: 'max' }), (words) => {
        let previous = 0.5004;
        for (const { start, end } of putInOrder(words, { start: 0.5004, end: 2.9996 })) {
          expect(previous <= start && start < end && end <= 2.9996).toBe(true);
          previous = end;
        }
      }),
      { seed: 1, numRuns: 50 },
    );
  });
});

describe('sentences', () => {
  test('end at full stops, but not after titles or initials', () => {
    expect(sentences(spoken('Mr. J. Smith came. So did I. Why? "Go!" he said.')).map(textOf)).toEqual([
      'Mr. J. Smith came.',
      'So did I.',
      'Why?',
      '"Go!" he said.',
    ]);
  });

  test.each([
    ['Urdu', 'یہ کتاب ہے۔', 'وہ گھر ہے۔'],
    ['Armenian', 'Սա գիրք է։', 'Դա տուն է։'],
    ['Armenian, with a colon', 'Սա գիրք է:', 'Դա տուն է:'],
    ['Amharic', 'ይህ መጽሐፍ ነው።', 'ደህና ነህ፧', 'አዎ::', 'እሺ'],
    ['Burmese', 'မင်္ဂလာပါ၊ နေကောင်းလား။', 'ကောင်းပါတယ်။'],
    ['Khmer', 'សួស្តី។', 'អរគុណ។'],
    ['Greek', 'Πού είσαι;', 'Ο κ. Νίκος ήρθε\u037e', 'Ναι.'],
    ['Hindi', 'यह घर है।', 'वह पेड़ है|', 'हाँ॥', 'ठीक'],
    ['Georgian', 'ეს წიგნია.', 'ის სახლია.'],
    ['Korean', '네.', '알겠습니다.'],
    ['Russian', 'Это я.', 'А. С. Пушкин жил в г. Москве.', 'Кто?', 'Я.', 'Да.'],
    ['Italian', 'Non lo è.', 'Va bene; grazie.'],
    ['German', 'Er rief: „Halt!“', 'Dann ging er.'],
  ])('end at the marks of %s', (_, ...texts) => {
    expect(sentences(spoken(texts.join(' '))).map(textOf)).toEqual(texts);
  });

  test('in Thai need no marks, and end at spaces', () => {
    const thai = groupWords(pieces(...Array(12).fill(' วันนี้อากาศดีมาก'), 'และ'));
    expect([isPunctuated(thai), isPunctuated(spoken('so on '.repeat(25)))]).toEqual([true, false]);
    expect(textOf(wholeSentences(thai))).toBe(Array(11).fill('วันนี้อากาศดีมาก').join(' '));
    const long = groupWords(pieces(...'วันนี้|อากาศ|ดี|มาก|และ|เรา|ไป| ผม|ชอบ|กิน|ข้าว|กับ|ปลา|ที่|บ้าน|ของ|แม่'.split('|')));
    expect(sentences(long).map(([first]) => first.text)).toEqual(['วัน', 'ผม']);
  });

  test.each([
    ['tr', 'Bitti!', 'ilk gün', 'Bitti! İlk gün'],
    ['el', 'Πού;', 'άλλο ένα', 'Πού; Άλλο ένα'],
    ['nl', 'Klaar!', 'ijs graag', 'Klaar! IJs graag'],
    ['ka', 'კარგი.', 'ის სახლია', 'კარგი. ის სახლია'],
  ])('open after the edge of a window by the rules of case of %s', (language, before, after, expected) => {
    const [first, second] = [spoken(before), spoken(after, 1)].map((own) => own.map((word) => ({ ...word, language })));
    expect(textOf(joinAtEdge(first, second, 0.1))).toBe(expected);
  });

  test('end at a long pause, and a run-on breaks at its comma', () => {
    expect(sentences([...spoken('so then'), ...spoken('we left', 3)]).map(textOf)).toEqual(['so then', 'we left']);
    const runOn = spoken(`${'and '.repeat(20)}so, ${'on '.repeat(18)}`.trim());
    expect(sentences(runOn).map((group) => group.length)).toEqual([21, 18]);
  });

  test.each([
    ['a hesitation', 'Have you', 'ever been?', 'en', 1],
    ['a hesitation before "I"', 'Well', 'I have.', 'en', 1],
    ['a hesitation after a title', 'Ask Dr.', 'Hale.', 'en', 1],
    ['a hesitation before a German noun', 'Das ist ein', 'Haus.', 'de', 1],
    ['a pause and a capital', 'It is bad', 'Okay then', 'en', 2],
    ['a pause after a full stop', 'Okay.', 'and then?', 'en', 2],
    ['a pause in a script without case', 'สวัสดี', 'ครับ', 'th', 2],
  ])('%s, in "%s … %s" in %s, makes %i', (_, before, after, language, count) => {
    const words = [...spoken(before), ...spoken(after, spoken(before).at(-1).end + 1.5)];
    expect(sentences(words.map((word) => ({ ...word, language })))).toHaveLength(count);
  });

  test('overlapping windows lose and double no word, though each garbles its edge', () => {
    const jitter = fc.double({ min: -0.15, max: 0.15, noNaN: true });
    const text = fc.array(fc.constantFrom('no', 'no', 'the', 'cat', 'Sat.'), { minLength: 80, maxLength: 80 });
    fc.assert(
      fc.property(text, jitter, (texts, shift) => {
        const truth = spoken(texts.join(' '));
        const early = truth.filter(({ start }) => start < 30).with(-1, { ...truth[59], text: 'ca-' });
        const late = truth.filter(({ start }) => start >= 26).with(0, { ...truth[52], text: 'At' });
        const moved = late.map((word) => ({ ...word, start: word.start + shift, end: word.end + shift }));
        const stream = new SentenceStream('live');
        const groups = [
          ...stream.add({ start: 0, end: 30, overlapFrom: 26 }, early),
          ...stream.add({ start: 26, end: 41 }, moved),
          ...stream.flush(),
        ];
        expect(textOf(groups.flat())).toBe(texts.join(' '));
      }),
      { seed: 2, numRuns: 50 },
    );
  });

  test('a window that hears nothing in the overlap leaves the earlier words', () => {
    const stream = new SentenceStream('live');
    stream.add({ start: 0, end: 30, overlapFrom: 26 }, spoken('one two three four five six', 27));
    expect(textOf(stream.add({ start: 26, end: 40 }, spoken('seven', 31)).flat())).toBe(
      'one two three four five six seven',
    );
  });
});
