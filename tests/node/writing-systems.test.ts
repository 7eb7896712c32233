import { describe, expect, test } from 'vitest';
import { widthOf } from '../../src/transcript/cue-pieces.ts';
import { cuesOf } from '../../src/transcript/cues.ts';
import { format } from '../../src/transcript/format.ts';
import { paragraphsOf } from '../../src/transcript/paragraphs.ts';
import { scriptRuns } from '../../src/ui/app/transfer/script-runs.ts';

const segmentOf = (text, language, start = 0) => ({ text, language, start, end: start + 1, confidence: 1 });
const linesOf = (text, maxLineLength) =>
  cuesOf([{ text, start: 0, end: 6 }], { maxLineLength, maxLines: 2 }).flatMap(({ lines }) => lines);
const MARKS = { '\u200f': '◂', '\u200e': '▸', '\u202b': '⟦', '\u202c': '⟧' };
const visible = (text) => text.replace(/\p{Cf}/gu, (mark) => MARKS[mark]);

describe('subtitles', () => {
  test.each([
    ['he', 'שלום לכולם.', '◂שלום לכולם.◂'],
    ['ar', 'iPhone جديد!', '◂⟦iPhone جديد!⟧◂'],
    [undefined, 'کیا حال ہے؟', '◂کیا حال ہے؟◂'],
    ['hi', 'یہ کتاب ہے۔', '◂یہ کتاب ہے۔◂'],
    ['he', '1948.', '◂1948.◂'],
    ['en', 'שלום means peace.', '▸שלום means peace.▸'],
    ['he', 'A translation.', 'A translation.'],
  ])('in %s mark the direction of %s', (language, text, expected) => {
    for (const kind of ['srt', 'vtt']) {
      const written = format({ segments: [segmentOf(text, language)] }, kind);
      expect(visible(written.trimEnd().split('\n').at(-1))).toBe(expected);
    }
    expect(format({ segments: [segmentOf(text, language)] }, 'txt')).toBe(`${text}\n`);
  });

  test('mark every line of a right-to-left cue, with its name and those in Latin letters', () => {
    const segments = [
      { ...segmentOf('קניתי היום Microsoft Word.', 'he'), speaker: 1 },
      { ...segmentOf('כן', 'he', 2), speaker: 2 },
    ];
    const srt = visible(format({ segments }, 'srt', { maxLineLength: 16, speakerNames: ['Dan'] }));
    expect(srt.split('\n').slice(2, 4)).toEqual(['◂⟦Dan: קניתי היום⟧◂', '◂⟦Microsoft Word.⟧◂']);
  });

  test('give no width to combining marks', () => {
    expect(['ที่นี่', 'مُحَمَّد', 'שָׁלוֹם', 'e\u0301', '\u200f한\u200f'.normalize('NFD')].map(widthOf)).toEqual([2, 4, 4, 1, 2]);
    expect(linesOf('ที่นี่มีผู้ที่รู้เรื่องนี้', 12)).toHaveLength(1);
  });

  test('start no line with a small kana, a long vowel or a closing mark, at any width', () => {
    const text =
      'ちょっと待ってぇ、しゃっちょーさんはコーヒーショップで「じゃあねっ」と言ったっけ。人々がびゅーんって行っちゃった。';
    for (let width = 8; width <= 42; width++) {
      const lines = linesOf(text, width);
      expect(lines.join('')).toBe(text);
      expect(lines.filter((line) => /^[ぁぇっゃゅょッョー々、。」]/.test(line) || widthOf(line) > width)).toEqual([]);
    }
  });

  test('keep a Japanese particle with its word', () => {
    expect(linesOf('先生は図書館で友達と本を読みました', 24)).toEqual(['先生は図書館で', '友達と本を読みました']);
  });

  test('break Thai at a space before they break it between words', () => {
    const clauses = ['วันนี้อากาศดีมากและเราไปทะเล', 'ผมชอบกินข้าว'];
    expect(cuesOf([segmentOf(clauses.join(' '))], { maxLineLength: 30, maxLines: 2 })[0].lines).toEqual(clauses);
  });
});

describe('documents', () => {
  test('a paragraph runs one way, and knows the language of each part', () => {
    const said = [
      ['One.', 'en'],
      ['Two.', 'en'],
      ['Trois.', 'fr'],
      ['ארבע.', 'he'],
    ];
    expect(paragraphsOf(said.map(([text, language], at) => segmentOf(text, language, at)))).toMatchObject([
      {
        direction: 'ltr',
        parts: [
          { text: 'One. Two.', language: 'en' },
          { text: ' Trois.', language: 'fr' },
        ],
      },
      { direction: 'rtl', text: 'ארבע.' },
    ]);
  });

  test.each([
    ['he', 'rtl', ['קניתי ', 'bidirectional he-IL ◂'], ['iPhone 15', 'value en'], ['.', 'bidirectional he-IL ◂']],
    ['fa', 'rtl', ['سال ۱۴۰۰ بود.', 'bidirectional fa-IR ◂']],
    ['de', 'ltr', ['Er sagt „', 'value de'], ['שלום לך', 'bidirectional he-IL ◂'], ['“.', 'value de']],
    ['ja', 'ltr', ['これは', 'eastAsia ja-JP'], ['Word', 'value en'], ['のコピーです。', 'eastAsia ja-JP']],
    ['zh', 'ltr', ['這個問題。', 'eastAsia zh-TW']],
    ['zh', 'ltr', ['这个问题。', 'eastAsia zh-CN']],
    ['th', 'ltr', ['สวัสดี ครับ', 'bidirectional th-TH']],
    ['not_a_tag', 'ltr', ['Text.', '']],
  ])('Word gets a run for each script in %s', (language, direction, ...expected) => {
    const runs = scriptRuns(expected.map(([text]) => text).join(''), language, direction);
    const summary = (run) => [...Object.entries(run.language ?? {}).flat(), ...(run.rightToLeft ? '◂' : '')].join(' ');
    expect(runs.map((run) => [run.text, summary(run)])).toEqual(expected);
  });
});
