import { describe, expect, test } from 'vitest';
import { RecentText } from '../../src/client/recent-text.ts';
import { SentenceStream } from '../../src/transcript/sentence-stream.ts';
import { textOf } from '../../src/transcript/words.ts';
import { spoken } from '../support/words.ts';

/** Words whose punctuation Whisper gave this probability. */
const written = (text, markConfidence, from = 0, language = 'en') =>
  spoken(text, from).map((word) => ({ ...word, language, ...(/\W$/.test(word.text) && { markConfidence }) }));
const windowOf = (words) => {
  const span = { start: words[0].start, end: words.at(-1).end };
  return { ...span, speech: [span] };
};

describe("a file's sentences across windows", () => {
  test.each([
    ['an open one goes on', 'Hi. We saw', 1, 1, 'the sea.', ['Hi.', 'We saw the sea.']],
    ['a doubtful stop goes', 'Hi. We saw.', 0.4, 1, 'the sea.', ['Hi.', 'We saw the sea.']],
    ['so does a sure one with hardly a pause', 'Hi. We saw.', 0.95, 0.2, 'the sea.', ['Hi.', 'We saw the sea.']],
    ['a doubtful stop stays before a capital', 'Hi. We saw.', 0.4, 1, 'Then rain.', ['Hi.', 'We saw.', 'Then rain.']],
    ['a sure stop brings a capital', 'Hi. We saw.', 0.95, 1, 'then rain.', ['Hi.', 'We saw.', 'Then rain.']],
    ['a name keeps its case', 'Hi. We saw.', 0.95, 1, 'iPhones rang.', ['Hi.', 'We saw.', 'iPhones rang.']],
  ])('%s', (_, before, confidence, pause, after, expected) => {
    const stream = new SentenceStream('file');
    const windows = [written(before, confidence), written(after, 1, 1.5 + pause)];
    const groups = [...windows.flatMap((words) => stream.add(windowOf(words), words)), ...stream.flush()];
    expect(groups.map(textOf)).toEqual(expected);
  });

  test('the last waits only until a long silence, and live not at all', () => {
    const words = written('Hi. We saw', 1);
    const [file, live] = [new SentenceStream('file'), new SentenceStream('live')];
    const given = [
      file.add(windowOf(words), words),
      file.flushBefore(2),
      file.flushBefore(9),
      live.add(windowOf(words), words),
    ];
    expect(given.map((groups) => groups.map(textOf))).toEqual([['Hi.'], [], ['We saw'], ['Hi.', 'We saw']]);
  });
});

describe('the context of the next window', () => {
  function recent(...windows) {
    const text = new RecentText();
    for (const words of windows) text.add(words);
    return text;
  }

  test('lacks a doubtful stop, so that the model can go on with the sentence', () => {
    const text = recent(written('Hi. We saw.', 0.4));
    expect([text.before(1), text.before(5), recent(written('Hi. We saw', 1)).sentences]).toEqual([
      'Hi. We saw',
      'Hi. We saw.',
      'Hi.',
    ]);
  });

  test.each([
    ['unsure', written('so, '.repeat(25).trim(), 1).map((word) => ({ ...word, confidence: 0.4 }))],
    ['unpunctuated', written('so '.repeat(25).trim(), 1)],
  ])('leaves out %s text', (_, words) => {
    expect(recent(written('Hi. We saw', 1), words).before(1)).toBe('Hi.');
  });

  test('is all in the latest language, and stops where an overlapping window starts', () => {
    const text = recent(written('Hi there.', 1));
    text.add(written('Hola a todos ustedes', 1, 2, 'es'), 3.6);
    expect(text.before(0)).toBe('Hola a todos');
  });
});
