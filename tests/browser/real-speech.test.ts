import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { join, noise, RATE, silence, withoutPauses } from '../support/sounds.ts';
import { hasSpeech, speechFile, speechSamples } from '../support/speech.ts';
import { expectOrderedTimes } from '../support/transcriber.ts';
import { plain, wordErrors, wordsBetween } from '../support/words.ts';

const ENGLISH = 'train/dev-clean/84-121123-0001.opus';
const ENGLISH_TEXT = 'but in less than five minutes the staircase groaned beneath an extraordinary weight';
const GERMAN = 'eval/fleurs/de-004.ogg';
const GERMAN_TEXT =
  'die höhle befindet sich auf der spitze eines der berge nördlich von mekka und ist vom rest der welt völlig isoliert';

describe.skipIf(!hasSpeech)('real speech (skipped without SOTTO_SPEECH)', () => {
  let asr: Transcriber;
  beforeAll(async () => {
    asr = await createTranscriber({ model: '/models/base/', backend: 'wasm' });
  });
  afterAll(() => asr.dispose());

  test('speech after a minute of noise comes out whole, in its language, at its time', async () => {
    const speech = await speechSamples(GERMAN);
    const alone = await asr.transcribe(speech, { language: 'de-DE' });
    const late = await asr.transcribe(join(noise(60, 0.02, 0.9), speech), { words: true });
    expect([alone.language, late.language]).toEqual(['de', 'de']);
    expect(wordErrors(GERMAN_TEXT, late.text)).toBeLessThanOrEqual(4);
    expect(Math.abs(late.segments[0].start - 60 - alone.segments[0].start)).toBeLessThan(0.2);
    expectOrderedTimes(late);
  });

  test('Chinese is written in the script of its tag, with its own marks', async () => {
    const clip = await speechFile('train/world/zh_HK.13-036.opus');
    const textIn = async (language) => (await asr.transcribe(clip, { language })).text;
    expect(await textIn('zh-CN')).toMatch(/^近年开始[^會設國遠]+[。？]$/);
    expect(await textIn('zh-TW')).toMatch(/^近年開始[^会设国远]+[。？]$/);
  });

  test('translates to English', async () => {
    const { text, language } = await asr.transcribe(await speechFile(GERMAN), { task: 'translate' });
    expect([language, text]).toEqual(['de', expect.stringMatching(/rest of the world/)]);
  });

  test('each stretch is written in its own language, though they share a window', async () => {
    const [english, german] = await Promise.all([ENGLISH, GERMAN].map((clip) => speechSamples(clip)));
    const talk = join(english, german.subarray(RATE, 8.6 * RATE), english);
    const { segments, warnings } = await asr.transcribe(talk);
    expect([segments.map((segment) => segment.language), warnings]).toEqual([['en', 'de', 'en'], []]);
    expect([plain(segments[0].text), plain(segments[2].text)]).toEqual([ENGLISH_TEXT, ENGLISH_TEXT]);
    expect(wordErrors(GERMAN_TEXT, segments[1].text)).toBeLessThanOrEqual(4);
  });

  test('a forced language that is not the spoken one is kept, with a warning', async () => {
    const { segments, warnings } = await asr.transcribe(await speechFile(GERMAN), { language: 'en' });
    expect([segments[0].language, warnings]).toEqual([
      'en',
      [{ code: 'language-mismatch', message: expect.stringContaining('German') }],
    ]);
  });

  test('the first word is not placed in a noise before the speech', async () => {
    // The clip's speech starts after 1.6 s. Voice detection takes the onset of its room's sound for speech.
    const { segments } = await asr.transcribe(join(silence(4), await speechSamples(GERMAN)));
    expect(segments.map(({ start }) => Math.abs(start - 5.6) < 0.15)).toEqual([true]);
  });

  test('takes spelling from a prompt', async () => {
    const clip = await speechFile('train/dev-clean/84-121123-0004.opus');
    expect((await asr.transcribe(clip)).text).not.toContain("D'Avrigny");
    expect((await asr.transcribe(clip, { prompt: "D'Avrigny was the doctor. D'Avrigny came in." })).text).toContain(
      "D'Avrigny",
    );
  });

  test('a sentence said five times appears five times', async () => {
    const once = await speechSamples(ENGLISH);
    const { text } = await asr.transcribe(join(...Array(5).fill(once)));
    expect(plain(text)).toBe(plain(`${ENGLISH_TEXT} `.repeat(5)));
  });

  test('words keep their times in a window that is long enough for its frames to be merged', async () => {
    const [before, last] = await Promise.all([
      speechSamples('train/dev-clean/84-121123-0002.opus'),
      speechSamples(ENGLISH),
    ]);
    const startsIn = async (samples) => {
      const { segments, stats } = await asr.transcribe(samples, { words: true, language: 'en' });
      expect(Object.values(stats.retries).filter(Boolean)).toEqual([]);
      return segments.flatMap(({ words }) => words.map(({ start }) => start - samples.length / RATE));
    };
    const alone = await startsIn(last);
    const merged = (await startsIn(join(before, last))).slice(-alone.length);
    expect(merged.filter((start, at) => Math.abs(start - alone[at]) > 0.1).length).toBeLessThanOrEqual(2);
  });

  test("no word is lost or doubled at a window's edge in speech with no pauses", async () => {
    const clips = await Promise.all(
      [1, 2, 3, 5, 6, 7].map((index) => speechSamples(`train/dev-clean/84-121123-000${index}.opus`)),
    );
    const unbroken = withoutPauses(clips);
    expect(unbroken.length / RATE).toBeGreaterThan(34);

    const whole = await asr.transcribe(unbroken, { words: true });
    expectOrderedTimes(whole);
    // The same stretch, heard in one window with its edges far away.
    const middle = await asr.transcribe(unbroken.slice(20 * RATE), { words: true });
    const expected = wordsBetween(middle, 5, 11);
    expect(expected.split(' ').length).toBeGreaterThan(12);
    expect(plain(whole.text)).toContain(expected);
  });
});
