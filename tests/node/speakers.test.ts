import fc from 'fast-check';
import { marked } from 'marked';
import { describe, expect, test } from 'vitest';
import { logMel, withMelBins } from '../../src/audio/log-mel.ts';
import { assignSpeakers } from '../../src/speakers/assign.ts';
import { ChannelMerger } from '../../src/speakers/channel-merger.ts';
import { VoiceLog } from '../../src/speakers/voice-log.ts';
import { format } from '../../src/transcript/format.ts';
import { toSegment } from '../../src/transcript/segments.ts';
import { speakersFrom, splitBySpeaker } from '../../src/transcript/speakers.ts';
import { labelLines } from '../../src/ui/app/speakers/speaker-edits.ts';
import { HOSTILE_LINES } from '../support/hostile-text.ts';
import { spoken } from '../support/words.ts';

const WIDTH = 48;
const said = (text, from = 0, speaker = undefined) => ({ ...toSegment(spoken(text, from), true), speaker });
const brief = (segments) => segments.map(({ speaker, text }) => `${speaker} ${text}`);

/**
 * A log of sentences. Each is a list of voices, one for each half-second word. A voice is a direction's number, or the
 * weights of several directions.
 */
function logOf(sentences) {
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647 - 0.5;
  };
  const log = new VoiceLog();
  let start = 0;
  for (const voices of sentences) {
    const [end, rows] = [start + voices.length / 2, Math.ceil(12.5 * voices.length)];
    const weights = voices.map((voice) => (typeof voice === 'number' ? { [voice]: 1 } : voice));
    const valueAt = (_, at) => (weights[Math.floor(at / WIDTH / 12.5)]?.[at % WIDTH] ?? 0) + 1.5 * random();
    const vectors = { rows, width: WIDTH, data: Float32Array.from({ length: rows * WIDTH }, valueAt) };
    log.addWindow({ start, end, speech: [{ start, end }] }, vectors);
    log.addSegment(said(voices.map(() => 'word').join(' '), start));
    start = end + 0.3;
  }
  return log.words;
}

describe('voices', () => {
  test('any number up to twelve is found, and numbered in order of first appearance', () => {
    const meetings = fc.uniqueArray(fc.nat(WIDTH - 1), { minLength: 1, maxLength: 12 });
    fc.assert(
      fc.property(meetings, fc.integer({ min: 3, max: 16 }), (voices, rounds) => {
        const turns = Array.from({ length: rounds }, () => voices).flat();
        const speakers = assignSpeakers(logOf(turns.map((voice) => Array(6).fill(voice))));
        expect([...speakers]).toEqual(turns.flatMap((voice) => Array(6).fill(voices.indexOf(voice) + 1)));
      }),
      { seed: 21, numRuns: 20 },
    );
  });

  test('one who speaks once, late in a long recording, is found', () => {
    const turns = Array.from({ length: 600 }, (_, turn) => Array(8).fill(turn === 500 ? 7 : turn % 2));
    expect([...assignSpeakers(logOf(turns))]).toEqual(turns.flat().map((voice) => Math.min(voice, 2) + 1));
  });

  test('many lone grunts that sound alike are not taken for a person', () => {
    const words = logOf(Array.from({ length: 240 }, (_, turn) => (turn % 2 ? [9] : Array(6).fill((turn / 2) % 2))));
    const isGrunt = (word) => word % 7 === 6;
    words.seconds = words.seconds.map((seconds, word) => (isGrunt(word) ? 0.3 : seconds));
    expect(Math.max(...assignSpeakers(words))).toBe(2);
  });

  test('two like voices are two people in a lively exchange, but one if they take long turns', () => {
    const countWith = (sentencesATurn) => {
      const sentence = (_, at) => Array(6).fill({ 0: 3.9, [1 + (Math.floor(at / sentencesATurn) % 2)]: 1 });
      return Math.max(...assignSpeakers(logOf(Array.from({ length: 60 }, sentence))));
    };
    expect([countWith(1), countWith(10)]).toEqual([2, 1]);
  });

  test('the same difference is a second person in steady speech, but not where the voice varies widely', () => {
    const countWith = (variation) => {
      const word = (turn, at) => ({ 0: 2.8, [1 + (turn % 2)]: 1, [3 + ((7 * turn + at) % 45)]: variation });
      const sentence = (_, turn) => Array.from({ length: 8 }, (_, at) => word(turn, at));
      return Math.max(...assignSpeakers(logOf(Array.from({ length: 180 }, sentence))));
    };
    expect([countWith(0), countWith(3)]).toEqual([2, 1]);
  });

  test('words that hold little voice are not taken for a person, however long they last', () => {
    const turns = Array.from({ length: 12 }, (_, turn) => Array(12).fill({ [turn % 2]: 20 }));
    const countWith = (level) => Math.max(...assignSpeakers(logOf([...turns, Array(8).fill({ 9: level })])));
    expect([countWith(20), countWith(2)]).toEqual([3, 2]);
  });

  test('a change within a sentence is found, and a count that is given is kept to', () => {
    const turns = [Array(12).fill(0), Array(12).fill(1), [0, 0, 0, 0, 1, 1, 1, 1], Array(5).fill(2)];
    expect([...assignSpeakers(logOf(turns))]).toEqual(turns.flat().map((voice) => voice + 1));
    for (const count of [1, 2, 3]) expect(Math.max(...assignSpeakers(logOf(turns), count))).toBe(count);
  });

  test("a word's vectors are taken from where it lies once the pauses are shortened", () => {
    const log = new VoiceLog();
    const vectors = {
      rows: 50,
      width: 2,
      data: Float32Array.from({ length: 100 }, (_, at) => Number(at % 2 === +(at >= 50))),
    };
    const speech = [
      { start: 10, end: 11 },
      { start: 13, end: 14 },
    ];
    log.addWindow({ start: 10, end: 14, speech, cuts: [{ start: 11, end: 13 }] }, vectors);
    for (const segment of [said('one', 10.5), said('two', 13), said('unheard', 20)]) log.addSegment(segment);
    expect([[...log.words.directions], [...log.words.seconds]]).toEqual([
      [127, 0, 0, 127, 0, 0],
      [0.5, 0.5, 0],
    ]);
    expect([...assignSpeakers(log.words, 2)]).toEqual([1, 2, 2]);
  });

  test('the spectrogram of a model with 128 bins is brought to 80', () => {
    const voiced = (time) =>
      [...Array(40).keys()].reduce((sum, k) => sum + Math.sin(2 * Math.PI * 170 * (k + 1) * time) / (k + 9), 0);
    const samples = Float32Array.from({ length: 16_000 }, (_, at) => voiced(at / 16_000) / 5 + Math.sin(at * at) / 100);
    const [exact, made] = [logMel(samples, 80, 50), withMelBins(logMel(samples, 128, 50), 80)];
    const decibels =
      made.data.reduce((sum, value, at) => sum + 40 * Math.abs(value - exact.data[at]), 0) / made.data.length;
    expect(decibels).toBeLessThan(1.5);
  });
});

describe('segments', () => {
  test('are cut where the speaker changes, and keep all their text', () => {
    const segment = { ...said('Is it – yes it is.'), words: spoken('Is it yes it is.') };
    const parts = splitBySpeaker(segment, [1, 1, 2, 2, 2]);
    expect(parts).toMatchObject([
      { speaker: 1, text: 'Is it –', start: 0, end: 1 },
      { speaker: 2, text: 'yes it is.', start: 1, end: 3 },
    ]);
    expect(brief(speakersFrom(parts)({ ...segment, words: undefined }))).toEqual(['2 Is it – yes it is.']);
  });

  test('in the app take their speakers by time, and stay whole while typed in', () => {
    const lines = { keys: [0, 1], segments: [said('a b c d', 0, 1), said('e f g', 2, 2)] };
    const found = [said('a', 0, 1), said('b c d e', 0.5, 2), said('f g', 2.5, 3)];
    const changes = labelLines(lines, speakersFrom(found), 1);
    expect(changes.map(([key]) => key)).toEqual([0, 0.5, 1]);
    expect(brief(changes.map(([, segment]) => segment))).toEqual(['1 a', '2 b c d', '3 e f g']);
  });
});

describe('channels', () => {
  function merged(levels, ...sentences) {
    const merger = new ChannelMerger();
    for (const [index, level] of levels.entries())
      merger.addWindow({ start: 0, end: 9, channel: { index, levels: new Float32Array(90).fill(level) } });
    for (const [channel, text, start] of sentences) merger.addSegment(channel, said(text, start));
    return [brief(merger.release(1)), brief(merger.release(Infinity)), merger.firstEcho?.channels];
  }

  test('are put in order, and wait for what another may still say', () => {
    expect(merged([1, 1], [0, 'b c d', 0.2], [1, 'a', 0])).toEqual([['1 a'], ['2 b c d'], undefined]);
  });

  test('give speech that both hold to the louder, or the first', () => {
    const both = [
      [0, 'a b x', 1],
      [1, 'a b c', 1.1],
    ];
    expect(merged([1, 2], ...both)).toEqual([[], ['1 a b c'], [0, 1]]);
    expect(merged([1, 1], ...both)).toEqual([[], ['1 a b x'], [0, 1]]);
  });

  test('keep a word that two people say together', () => {
    expect(merged([1, 2], [0, 'Bye.', 1], [1, 'Bye.', 1.1])).toEqual([[], ['1 Bye.', '2 Bye.'], undefined]);
  });
});

describe('formats', () => {
  const talk = { segments: [said('Hi there.', 0, 1), said('Well?', 1, 1), said('Hello.', 2, 2)] };
  const times = (mark) =>
    ['00,000 --> 00:00:01,000', '01,000 --> 00:00:01,834', '02,000 --> 00:00:02,834'].map((span) =>
      `00:00:${span}`.replaceAll(',', mark),
    );
  const [srt, vtt] = [times(','), times('.')];

  test.each([
    ['txt', 'Ada: Hi there.\nAda: Well?\nSpeaker 2: Hello.\n'],
    ['md', '**0:00** **Ada:** Hi there. Well?\n\n**0:02** **Speaker 2:** Hello.\n'],
    ['srt', `1\n${srt[0]}\nAda: Hi there.\n\n2\n${srt[1]}\nWell?\n\n3\n${srt[2]}\nSpeaker 2: Hello.\n\n`],
    ['vtt', `WEBVTT\n\n${vtt[0]}\n<v Ada>Hi there.\n\n${vtt[1]}\n<v Ada>Well?\n\n${vtt[2]}\n<v Speaker 2>Hello.\n\n`],
    [
      'tsv',
      'start\tend\ttext\tspeaker\n0\t1000\tHi there.\tAda\n1000\t1500\tWell?\tAda\n2000\t2500\tHello.\tSpeaker 2\n',
    ],
  ])('%s names speakers, but not a lone one who has no name', (kind, expected) => {
    expect(format(talk, kind, { speakerNames: ['Ada'] })).toBe(expected);
    const alone = (speaker) => format({ segments: [said('Hi there.', 0, speaker)] }, kind);
    expect(alone(1)).toBe(alone(undefined));
  });

  test.each([...HOSTILE_LINES, '**x** [a](b)', 'two\n\nlines\t'])('the name %j stays text', (name) => {
    const write = (kind) => format(talk, kind, { speakerNames: [name], maxLineLength: 200 });
    expect(marked.lexer(write('md'))[0].tokens.map(({ type }) => type)).toEqual(['strong', 'text', 'strong', 'text']);
    expect(write('vtt').split('\n')[3]).toMatch(/^<v [^<>]+>Hi there\.$/);
    expect(write('srt').split('\n')[2]).toMatch(/^(?!.*(<[^\u2060]|-->|\{\\)).*: Hi there\.$/);
    expect(write('tsv').split('\n')[1]).toMatch(/^0\t1000\tHi there\.\t[^=\t]+[^\t]*$/);
    expect(JSON.parse(write('json')).speakerNames).toEqual([name]);
  });

  test('two who talk at once are on the screen together', () => {
    const both = { segments: [said('a b c d e f', 0, 1), said('g h', 0.5, 2)] };
    expect(format(both, 'vtt').match(/.*-->.*/g)).toEqual([
      '00:00:00.000 --> 00:00:03.000',
      '00:00:00.500 --> 00:00:01.500',
    ]);
  });

  test('a wrong speaker or name is refused', () => {
    expect(() => format({ segments: [said('a', 0, 'Ada')] }, 'txt')).toThrow(/segments\[0\]\.speaker/);
    expect(() => format(talk, 'txt', { speakerNames: 'Ada' })).toThrow(/speakerNames/);
  });
});
