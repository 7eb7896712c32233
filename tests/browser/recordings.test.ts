import { afterAll, describe, expect, it } from 'vitest';
import { createTranscriber, format } from '../../src/index.ts';
import { fixture, fixtureSamples, fixtureUrl, join, NOT_SPEECH, RATE, scale, silence, wav } from '../support/sounds.ts';

const asr = await createTranscriber({ model: '/models/tiny/', backend: 'wasm' });
afterAll(() => asr.dispose());
const [weather, story, yes] = await Promise.all(
  ['weather', 'story', 'yes'].map((name) => fixtureSamples(`${name}.opus`)),
);

const WEATHER = 'the weather is very nice today';
const STORY =
  'my brother walked to the market in the morning he bought some bread and a bottle of milk ' +
  'then he went home and made breakfast for the children';
const wordsOf = ({ text }) => text.toLowerCase().replace(/[.,!]/g, '');
/** A minute of every kind of sound that is not speech. */
const din = join(...Object.values(NOT_SPEECH).map((make) => make(5)));

describe('sound that is not speech', () => {
  it('gives no text', async () => {
    expect(await asr.transcribe(din)).toMatchObject({
      text: '',
      segments: [],
      duration: 60,
      warnings: [{ code: 'no-speech' }],
    });
  });

  it('leaves the speech after it whole and on time, in its subtitle too', async () => {
    const transcript = await asr.transcribe(wav([join(din, weather, silence(5))]), { words: true });
    expect([wordsOf(transcript), transcript.language]).toEqual([WEATHER, 'en']);
    const onset = 60 + weather.findIndex((sample) => Math.abs(sample) > 0.02) / RATE;
    expect(Math.abs(transcript.segments[0].start - onset)).toBeLessThan(0.15);
    expect(transcript.segments.at(-1).end).toBeLessThan(60 + weather.length / RATE);
    expect(format(transcript, 'srt')).toMatch(/^1\n00:01:00,[0-3]\d\d --> 00:01:02,/);
  });

  it('leaves one short word in it', async () => {
    expect(wordsOf(await asr.transcribe(join(silence(20), yes, silence(20))))).toBe('yes');
  });
});

describe('levels and channels', () => {
  it('hears speech at −40 dB', async () => {
    expect(wordsOf(await asr.transcribe(wav([scale(story, 0.01)])))).toBe(STORY);
  });

  it('hears a voice at −40 dB between ordinary ones', async () => {
    const talk = join(weather, silence(0.5), scale(story, 0.01), silence(0.5), weather);
    expect(wordsOf(await asr.transcribe(talk))).toBe(`${WEATHER} ${STORY} ${WEATHER}`);
  });

  it.each([
    ['one channel inverted', [1, -1]],
    ['the left channel only', [1, 0]],
    ['the right channel only', [0, 1]],
  ])('gives the words of mono for %s', async (_, gains) => {
    const samples = await fixtureSamples('weather.opus', 44_100);
    const channels = gains.map((gain) => scale(samples, gain));
    expect(wordsOf(await asr.transcribe(wav(channels, { rate: 44_100 })))).toBe(WEATHER);
  });
});

describe('faulty files', () => {
  it.each([
    ['an empty file', async () => new Blob([]), 'audio-empty', /empty/],
    ['no samples', async () => silence(0), 'audio-empty', /empty|no samples/],
    ['a text file', async () => new Blob(['not a recording']), 'audio-unreadable', /not audio/],
    ['a video with no sound', () => fixture('no-sound.mp4'), 'audio-no-track', /no sound/],
    ['an unsupported codec', () => fixture('gsm.wav'), 'audio-unsupported-codec', /GSM/],
    ['a lost index', async () => (await fixture('index-last.m4a')).slice(0, 9000), 'audio-truncated', /index/],
  ])('%s gets an error that says so', async (_, make, code, words) => {
    await expect(asr.transcribe(await make())).rejects.toMatchObject({ code, message: expect.stringMatching(words) });
  });

  it('gives the text up to a cut, with a warning', async () => {
    const cut = wav([join(weather, story)]).slice(0, 44 + 2 * weather.length + 1);
    const transcript = await asr.transcribe(cut, { onWarning() {} });
    expect([wordsOf(transcript), transcript.duration]).toEqual([WEATHER, weather.length / RATE]);
    expect(transcript.warnings.map(({ code }) => code)).toEqual(['audio-truncated']);
  });

  it('goes on to a good file, given by its URL', async () => {
    expect(wordsOf(await asr.transcribe(new URL(fixtureUrl('story.opus'))))).toBe(STORY);
  });
});
