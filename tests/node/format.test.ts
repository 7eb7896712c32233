import { execFileSync, spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { marked } from 'marked';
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
    ['md', '**0:00** Hello there.\n\n**1:01:01** Bye.\n', ''],
    ['srt', '1\n00:00:00,500 --> 00:00:02,000\nHello there.\n\n2\n01:01:01,250 --> 01:01:02,084\nBye.\n\n', ''],
    [
      'vtt',
      'WEBVTT\n\n00:00:00.500 --> 00:00:02.000\nHello there.\n\n01:01:01.250 --> 01:01:02.084\nBye.\n\n',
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

  it('gathers sentences into paragraphs under a title, and breaks at a pause or when one is full', () => {
    const transcript = transcriptOf(['One.', 'Two.', '', '', 'Three', '', 'goes on.', `${'a'.repeat(500)}.`, 'Four.']);
    expect(format(transcript, 'md', { title: 'Talk', times: false })).toBe(
      `# Talk\n\nOne. Two.\n\nThree goes on. ${'a'.repeat(500)}.\n\nFour.\n`,
    );
  });

  it('gives a Markdown parser any text as text', () => {
    const marks = fc.constantFrom(...'\\`*_[]()<>#|~$&;!-+=.: a1', '&amp;', '---', '<b>', '1.');
    const texts = fc.oneof(fc.constantFrom(...HOSTILE_LINES), fc.string({ unit: marks }));
    const entities = { '&lt;': '<', '&gt;': '>', '&quot;': '"', '&amp;': '&' };
    const property = fc.property(texts, (typed) => {
      const text = typed.replace(/ +/g, ' ').trim();
      fc.pre(text !== '');
      const html = marked(format(transcriptOf([text]), 'md', { title: text, times: false }));
      const parts = /^<h1>([^<]*)<\/h1>\n<p>([^<]*)<\/p>\n$/.exec(html)?.slice(1);
      expect(parts?.map((part) => part.replace(/&\w+;/g, (entity) => entities[entity]))).toEqual([text, text]);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it.each([
    [{ maxLines: 0 }, /"maxLines" must be a whole number from 1 to 4, not 0/],
    [{ maxLineLength: '32' }, /"maxLineLength" must be/],
    [{ lineLength: 32 }, /no option "lineLength"/],
    [null, /must be an object/],
  ])('names a wrong option (%#)', (options, words) => {
    expect(() => format(two, 'srt', options)).toThrow(words);
  });

  it('takes the length and count of lines', () => {
    const srt = (options) => format(transcriptOf(['one two three four']), 'srt', options).replace(/^\d.*\n/gm, '');
    expect(srt({ maxLineLength: 10, maxLines: 1 })).toBe('one two\n\nthree four\n\n');
    expect(srt({ maxLineLength: 7, maxLines: 3 })).toBe('one two\nthree\nfour\n\n');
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
    expect(cuesOf([timed(long, 0.4)])).toMatchObject([
      { start: 0, end: 5100, lines: ['When the rain had stopped at last,', 'we walked down to the harbour,'] },
      { start: 5200, end: 9900, lines: ['where the boats were coming', 'in with the catch of the day.'] },
    ]);
  });

  it('shows edited text, and keeps the times of the words around the edit', () => {
    const cues = cuesOf([{ ...timed(long, 0.4), text: long.replace('walked', 'all ran') }]);
    expect(cues[0].lines[1]).toBe('we all ran down to the harbour,');
    expect(cues.map(({ start }) => start)).toEqual([0, 5200]);
  });

  it('holds a short cue for five sixths of a second, but not over the next', () => {
    const cues = cuesOf([1, 1.5].map((start) => ({ text: 'Stop.', start, end: start + 0.096 })));
    expect(cues.map(({ start, end }) => end - start)).toEqual([500, 834]);
  });

  it('does not cut a sentence where that leaves a cue too short to read', () => {
    const text = 'OK, so when did you first notice that the pain in your chest was getting any worse than';
    const cues = cuesOf([timed(text, 0.3)]);
    expect(cues.map(({ lines }) => lines.join(' ').split(' ').length > 2)).toEqual([true, true]);
  });

  it('gives every part of a sentence five sixths of a second, if there is time before the next', () => {
    const word = fc.stringMatching(/^[a-z]{1,9}[,.]?$/);
    const sentence = fc.array(word, { minLength: 1, maxLength: 30, size: 'max' }).map((words) => words.join(' '));
    const [pace, pause] = [fc.integer({ min: 150, max: 600 }), fc.integer({ min: 0, max: 2000 })];
    const property = fc.property(sentence, pace, pause, fc.integer({ min: 10, max: 42 }), (text, ms, gap, width) => {
      const first = timed(text, ms / 1000);
      const next = Math.round(1000 * first.end) + gap;
      const segments = [first, { text: 'On.', start: next / 1000, end: next / 1000 + 1 }];
      const cues = cuesOf(segments, { maxLineLength: width, maxLines: 1 }).slice(0, -1);
      const least = Math.min(834, Math.floor(next / cues.length));
      expect(Math.min(...cues.map(({ start, end }) => end - start))).toBeGreaterThanOrEqual(least);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  const talk = {
    segments: [
      { ...timed(long, 0.4), speaker: 1 },
      { text: 'Unquestionably so.', start: 11, end: 13, speaker: 2 },
    ],
  };

  it.each([
    [42, 2],
    [20, 2],
    [10, 1],
  ])('has one layout for SubRip and WebVTT at %i × %i, where no cue is only a name', (maxLineLength, maxLines) => {
    const options = { maxLineLength, maxLines, speakerNames: ['', 'Dr Wojciechowska'] };
    const [srt, vtt] = [format(talk, 'srt', options), format(talk, 'vtt', options)];
    const bare = srt.replace(/^\d+\n|^(Speaker 1|Dr Wojciechowska):\s/gm, '').replace(/(?<=\d),/g, '.');
    expect(`WEBVTT\n\n${bare}`).toBe(vtt.replace(/<v .*?>/g, ''));
    expect(srt.match(/(Speaker 1|Wojciechowska):\s\w/g)).toHaveLength(2);
    const tooLong = srt.split('\n').filter((line) => !line.includes('-->') && line.length > maxLineLength);
    expect(tooLong).toHaveLength(maxLines === 1 ? 2 : 0);
  });

  it.each(['txt', 'srt', 'vtt', 'tsv', 'md', 'json'])(
    'speakerLabels: false leaves names out, except in JSON: %s',
    (kind) => {
      const [named, plain] = [true, false].map((speakerLabels) =>
        format(talk, kind, { speakerNames: ['Ada'], speakerLabels }),
      );
      expect(named).toContain('Ada');
      if (kind === 'json') expect(plain).toBe(named);
      else expect(plain).not.toMatch(/Ada|speaker/i);
    },
  );

  it('splits slow speech at 7 s', () => {
    expect(cuesOf([timed('one two three four five six', 2)]).map(({ start, end }) => end - start)).toEqual([
      5500, 5500,
    ]);
  });

  it('breaks text without spaces at its punctuation, adds no spaces, and counts wide characters double', () => {
    const clause = '家族みんなで近くの公園まで歩いて行き、';
    const cues = cuesOf([{ text: clause.repeat(4), start: 0, end: 12 }]);
    expect(cues.map(({ lines }) => lines)).toEqual([
      [clause, clause],
      [clause, clause],
    ]);
  });

  it('splits an overlong word between characters', () => {
    const family = '👨‍👩‍👧';
    const lines = cuesOf([{ text: family.repeat(28), start: 0, end: 5 }]).flatMap((cue) => cue.lines);
    expect(lines).toEqual(Array(4).fill(family.repeat(7)));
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
    const limits = fc.record({
      maxLineLength: fc.integer({ min: 2, max: 60 }),
      maxLines: fc.integer({ min: 1, max: 4 }),
    });
    const property = fc.property(
      fc.array(segment, { maxLength: 3 }),
      limits,
      (segments, { maxLineLength, maxLines }) => {
        const cues = cuesOf(segments, { maxLineLength, maxLines });
        const fits = (line) =>
          line.replace(/[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/gu, '').replace(/[天気が良い。]/g, 'xx').length <=
            maxLineLength && line.isWellFormed();
        expect(letters(cues.flatMap(({ lines }) => lines))).toBe(letters(segments.map(({ text }) => text)));
        for (const [i, { start, end, lines }] of cues.entries()) {
          expect(start >= (cues[i - 1]?.end ?? 0) && end > start && end - start <= 7000).toBe(true);
          expect(lines.length <= maxLines && lines.every(fits)).toBe(true);
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 80 });
  });
});
