import { describe, expect, test } from 'vitest';
import { format } from '../../src/transcript/format.ts';
import { retimeCues, scriptOfCues } from '../../src/ui/app/transfer/retime-cues.ts';
import { readScriptFile, recordingFor } from '../../src/ui/app/transfer/script-file.ts';
import { readCues } from '../../src/ui/app/transfer/subtitle-file.ts';

const SRT = '1\n00:00:01,000 --> 00:00:02,500\nCafé is open\nuntil\n\n2\n00:01:03,000 --> 00:01:04,000\n42\n';
const CUES = [
  { start: 1, end: 2.5, lines: ['Café is open', 'until'] },
  { start: 63, end: 64, lines: ['42'] },
];
const VTT = `WEBVTT - A title\nKind: captions\n\nSTYLE\n::cue { color: red }\n\nfirst\n00:01.000 --> 00:02.500 line:0 align:start
<c.loud>Caf&#233;</c> <00:01.500>is&nbsp;open\nuntil\n\nNOTE a remark\nof two lines\n\nsecond cue\n01:03.000 --> 01:04.000\n<ruby>42<rt>forty-two</rt></ruby>\n`;

const read = async (content, name = 'a.srt') => readCues((await readScriptFile(new File([content], name))).text);

describe('reading subtitles', () => {
  test.each(
    Object.entries({
      plain: SRT,
      'a byte-order mark and CRLF': `\ufeff${SRT.replaceAll('\n', '\r\n')}`,
      'CR alone': SRT.replaceAll('\n', '\r'),
      'UTF-16': Buffer.from(`\ufeff${SRT}`, 'utf16le'),
      'Windows-1252': Buffer.from(SRT, 'latin1'),
      'double spacing': SRT.replaceAll('\n', ' \n\n'),
      'no empty lines': SRT.replaceAll('\n\n', '\n'),
      'no numbers': SRT.replace(/^[12]\n/gm, ''),
      'loose times': SRT.replace('00:00:01,000 --> 00:00:02,500', '0:0:1.0->0:00:02.5  X1:40 X2:600'),
      tags: SRT.replace('Café is', '{\\an8}<font color="#fff"><I>Café</I></font> is'),
      'an empty cue': `${SRT}\n3\n00:02:00,000 --> 00:02:01,000\n<i></i>\n`,
      WebVTT: VTT,
    }),
  )('%s', async (_, content) => expect(await read(content)).toEqual(CUES));

  test('text that only looks like markup stays', async () => {
    const [{ lines }] = await read(SRT.replace('until', 'if a <3 & b > c --> d &bogus;'));
    expect(lines[1]).toBe('if a <3 & b > c --> d &bogus;');
  });

  test.each([
    [SRT.replace('00:01:03,000', '00:O1:03,000'), 'a.srt', /a\.srt: The times in line 7/],
    ['Just words.', 'a.vtt', /no subtitles/],
    [' \r\n', 'a.txt', /no words/],
    [Buffer.from([0xcf, 0xf0, 0xe8, 0xe2, 0xe5, 0xf2]), 'a.txt', /UTF-8/],
    ['%PDF-1.4 words', 'a.txt', /UTF-8/],
  ])('a bad file is refused with its cause: %#', async (content, name, cause) => {
    await expect(read(content, name)).rejects.toThrow(cause);
  });

  test('a text goes with the only recording, or with the one that it is named after', () => {
    const files = ['Talk.mp4', 'talk.2.mp4', 'other.wav'].map((name) => new File([], name));
    const owner = (name, among = files) => recordingFor(new File([], name), among)?.name;
    expect(['talk.en.srt', 'talk.2.txt', 'talks.txt'].map((name) => owner(name))).toEqual([
      'Talk.mp4',
      'talk.2.mp4',
      undefined,
    ]);
    expect(owner('notes.txt', files.slice(2))).toBe('other.wav');
  });
});

test('subtitles keep their cues and lines, and one that is not spoken keeps its place', () => {
  const long = 'One line that is much longer than the forty-two characters of the usual limit.';
  const cues = [
    { start: 100, end: 102, lines: ['♪♪'] },
    { start: 103, end: 105, lines: ['Hello there.', 'Come in'] },
    { start: 106, end: 107, lines: ['[door slams]'] },
    { start: 109, end: 120, lines: [long] },
  ];
  const starts = [5, 5.5, 6, 6.5, 14.96, 14.98];
  const words = scriptOfCues(cues)
    .split(/\s+/)
    .map((text, at) => {
      const [start, isHeard] = [starts[at] ?? at + 9, at < 4 || at > 5];
      return { text, start, end: start + (isHeard ? 0.5 : 0.02), confidence: Number(isHeard) };
    });
  const segments = retimeCues(cues, { segments: [{ words }], duration: 30, language: 'en' }, []);
  expect(readCues(format({ segments }, 'srt'))).toEqual([
    { ...cues[0], start: 2, end: 4 },
    { ...cues[1], start: 5, end: 7 },
    { ...cues[2], start: 9, end: 11 },
    { ...cues[3], start: 15, end: 28.5 },
  ]);
  const edited = { ...segments[3], text: `${long} More.` };
  expect(readCues(format({ segments: [edited] }, 'srt')).length).toBeGreaterThan(1);
});
