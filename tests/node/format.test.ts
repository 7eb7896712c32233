import { execFileSync, spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cuesOf } from '../../src/transcript/cues.ts';
import { format } from '../../src/transcript/format.ts';
import { HOSTILE_LINES, transcriptOf } from '../support/hostile-text.ts';

const two = {
  text: 'Hello there. Bye.',
  segments: [
    { start: 0.5, end: 1.9996, text: 'Hello there.', confidence: 1 },
    { start: 3661.25, end: 3662, text: 'Bye.', confidence: 1 },
  ],
};

describe('format', () => {
  it.each([
    ['txt', 'Hello there.\nBye.\n', ''],
    ['srt', '1\n00:00:00,500 --> 00:00:02,000\nHello there.\n\n2\n01:01:01,250 --> 01:01:02,000\nBye.\n\n', ''],
    [
      'vtt',
      'WEBVTT\n\n00:00:00.500 --> 00:00:02.000\nHello there.\n\n01:01:01.250 --> 01:01:02.000\nBye.\n\n',
      'WEBVTT\n\n',
    ],
    ['tsv', 'start\tend\ttext\n500\t2000\tHello there.\n3661250\t3662000\tBye.\n', 'start\tend\ttext\n'],
  ])('writes %s', (kind, expected, empty) => {
    expect(format(two, kind)).toBe(expected);
    expect(format(transcriptOf([' \n']), kind)).toBe(empty);
  });

  it('writes JSON with a version, and text as it is', () => {
    const transcript = transcriptOf([...HOSTILE_LINES, 'a\tb\n']);
    expect(JSON.parse(format(transcript, 'json'))).toEqual({ version: 1, ...transcript });
  });

  it('keeps table cells as text', () => {
    const rows = format(transcriptOf(['=1+1', '\t@SUM(A1)', '-2+3', 'a\tb\r\nc', '"=1" he said']), 'tsv').split('\n');
    expect(rows.slice(1, -1).map((row) => row.split('\t').slice(2))).toEqual([
      ["'=1+1"],
      ["'@SUM(A1)"],
      ["'-2+3"],
      ['a b c'],
      ['"""=1"" he said"'],
    ]);
  });

  it.each([
    [two, 'docx', /unknown format "docx".*srt/],
    [two, 'toString', /unknown format/],
    [undefined, 'srt', /must be a transcript/],
    [Promise.resolve(two), 'srt', /awaited/],
    [{ segments: [null] }, 'txt', /segments\[0\]\.text/],
    [{ segments: [{ text: 'a', start: 2, end: Number.NaN }] }, 'vtt', /segments\[0\] must have times/],
    [{ segments: [{ text: 'a', start: 0, end: 1, words: [{}] }] }, 'vtt', /words\[0\]/],
  ])('names a wrong argument (%#)', (transcript, kind, words) => {
    const error = expect.objectContaining({ code: 'invalid-option', message: expect.stringMatching(words) });
    expect(() => format(transcript, kind)).toThrow(error);
  });

  it.for([
    ['srt', 'srt'],
    ['vtt', 'webvtt'],
  ])('gives ffmpeg every line of %s as text', ([kind, demuxer], { skip }) => {
    skip(spawnSync('ffmpeg', ['-version']).status !== 0, 'ffmpeg is not installed');
    // WebVTT gives backslashes no meaning, but ffmpeg does, so those lines are left to the browser's parser.
    const lines = HOSTILE_LINES.filter((line) => kind === 'srt' || !line.includes('\\'));
    const input = format(transcriptOf(lines), kind);
    const args = ['-v', 'error', '-f', demuxer, '-i', '-', '-c:s', 'text', '-f', 'srt', '-'];
    const cues = execFileSync('ffmpeg', args, { input, encoding: 'utf8' }).trim().split('\n\n');
    expect(cues.map((cue) => cue.split('\n').slice(2).join('\n').replaceAll('\u2060', ''))).toEqual(lines);
  });
});

describe('cues', () => {
  const timed = (text, seconds) => {
    const words = text.split(' ').map((word, i) => ({ text: word, start: i * seconds, end: (i + 0.75) * seconds }));
    return { text, words, start: 0, end: words.at(-1).end };
  };
  const long =
    'When the rain had stopped at last, we walked down to the harbour, where the boats were coming in with the catch of the day.';

  it('breaks at punctuation, on the times of the words', () => {
    expect(cuesOf([timed(long, 0.4)])).toEqual([
      { start: 0, end: 5100, lines: ['When the rain had stopped at last,', 'we walked down to the harbour,'] },
      { start: 5200, end: 9900, lines: ['where the boats were coming', 'in with the catch of the day.'] },
    ]);
  });

  it('shows edited text, and keeps the times of the words around the edit', () => {
    const cues = cuesOf([{ ...timed(long, 0.4), text: long.replace('walked', 'all ran') }]);
    expect(cues[0].lines[1]).toBe('we all ran down to the harbour,');
    expect(cues.map(({ start }) => start)).toEqual([0, 5200]);
  });

  it('splits slow speech at 7 s', () => {
    expect(cuesOf([timed('one two three four five six', 2)]).map(({ start, end }) => end - start)).toEqual([
      5500, 5500,
    ]);
  });

  it('breaks text without spaces at its punctuation, and adds no spaces', () => {
    const clause = '今日は朝から天気がとても良かったので家族みんなで近くの公園まで歩いて行き、';
    const cues = cuesOf([{ text: clause.repeat(4), start: 0, end: 12 }]);
    expect(cues.map(({ lines }) => lines)).toEqual([
      [clause, clause],
      [clause, clause],
    ]);
  });

  it('splits an overlong word between characters', () => {
    const family = '👨‍👩‍👧';
    const lines = cuesOf([{ text: family.repeat(20), start: 0, end: 5 }]).flatMap((cue) => cue.lines);
    expect(lines).toEqual(Array(4).fill(family.repeat(5)));
  });

  it('keeps every character within the limits, whatever the text and times', () => {
    const word = fc.oneof(
      fc.stringMatching(/^[a-z]{1,12}[,.?]?$/),
      fc.string({ unit: 'binary', maxLength: 60 }),
      fc.constantFrom('天気が良い。', '«', '?', 'x'.repeat(100)),
    );
    const segment = fc
      .tuple(
        fc.array(word, { minLength: 1, maxLength: 40, size: 'max' }),
        fc.double({ min: 0, max: 9, noNaN: true }),
        fc.boolean(),
      )
      .map(([words, pace, hasWords]) => ({
        ...timed(words.join(' '), pace),
        ...(hasWords ? {} : { words: undefined }),
      }));
    const letters = (texts) => texts.join('').replace(/[\s\p{Cc}]/gu, '');
    const property = fc.property(fc.array(segment, { maxLength: 3 }), (segments) => {
      const cues = cuesOf(segments);
      expect(letters(cues.flatMap(({ lines }) => lines))).toBe(letters(segments.map(({ text }) => text)));
      for (const [i, { start, end, lines }] of cues.entries()) {
        expect(start >= (cues[i - 1]?.end ?? 0) && end > start && end - start <= 7000).toBe(true);
        expect(lines.length <= 2 && lines.every((line) => line.length <= 42 && line.isWellFormed())).toBe(true);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 80 });
  });
});
