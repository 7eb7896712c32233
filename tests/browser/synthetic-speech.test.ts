// What real-speech.test.ts shows of real voices, on synthetic ones that are always at hand.
import { afterAll, expect, test } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { fixtureSamples, join, noise, RATE, samplesOf, silence, withoutPauses } from '../support/sounds.ts';
import { expectOrderedTimes } from '../support/transcriber.ts';
import { plain, wordsBetween } from '../support/words.ts';

const asr = await createTranscriber({ model: '/models/base/', backend: 'wasm' });
afterAll(() => asr.dispose());
const [german, story, name, weather] = await Promise.all(
  ['german', 'story', 'name', 'weather'].map((clip) => fixtureSamples(`${clip}.opus`)),
);
const refitClip = async (id) => samplesOf(await (await fetch(`/adapters/refit/speech/${id}.opus`)).blob());
const GERMAN = /Familie in einer.*Schule/;

test('speech after noise comes out in its language, at its time', async () => {
  const late = await asr.transcribe(join(noise(35, 0.02, 0.9), german), { words: true });
  expect([late.language, late.text]).toEqual(['de', expect.stringMatching(GERMAN)]);
  expect(Math.abs(late.segments[0].start - 35)).toBeLessThan(0.2);
  expectOrderedTimes(late);
});

test('translates to English', async () => {
  const { text, language } = await asr.transcribe(german, { task: 'translate' });
  expect([language, text]).toEqual(['de', expect.stringMatching(/in a (small|little) (town|city)/)]);
});

test('each stretch is written in its own language, though they share a window', async () => {
  const { segments, warnings } = await asr.transcribe(join(name, silence(0.4), german, silence(0.4), story));
  const languages = segments.map(({ language }) => language).filter((own, at, all) => own !== all[at - 1]);
  expect([languages, warnings]).toEqual([['en', 'de', 'en'], []]);
  expect(segments.flatMap(({ language, text }) => (language === 'de' ? text : [])).join(' ')).toMatch(GERMAN);
});

test('a forced language that is not the spoken one is kept, with a warning', async () => {
  expect(await asr.transcribe(german, { language: 'en' })).toMatchObject({
    language: 'en',
    warnings: [{ code: 'language-mismatch', message: expect.stringContaining('German') }],
  });
});

test('takes spelling from a prompt', async () => {
  expect((await asr.transcribe(name)).text).not.toContain('Kowalczyk');
  expect((await asr.transcribe(name, { prompt: 'Dr. Kowalczyk was late. Kowalczyk came in.' })).text).toContain(
    'Kowalczyk',
  );
});

test("no word is lost or doubled at a window's edge in speech with no pauses", async () => {
  const unbroken = withoutPauses(await Promise.all(['01', '02', '03', '04', '05'].map(refitClip)));
  expect(unbroken.length / RATE).toBeGreaterThan(33);
  const whole = await asr.transcribe(unbroken, { words: true });
  expectOrderedTimes(whole);
  const expected = wordsBetween(await asr.transcribe(unbroken.slice(20 * RATE), { words: true }), 5, 11);
  expect(expected.split(' ').length).toBeGreaterThan(12);
  // The model hears "we could" as "we can" in one of the two windows.
  const [heard, wanted] = [plain(whole.text), expected].map((text) => text.replaceAll('we can ', 'we could '));
  expect(heard).toContain(wanted);
});

test("gives Whisper's diagnostics, and the retries that fired", async () => {
  const [clear, forced] = [await asr.transcribe(weather), await asr.transcribe(german, { language: 'en' })];
  const [{ avgLogprob, noSpeechProb }] = clear.segments;
  expect([avgLogprob < 0, avgLogprob > -0.5, noSpeechProb > 0, noSpeechProb < 0.2]).toEqual([true, true, true, true]);
  expect(forced.segments[0].avgLogprob).toBeLessThan(avgLogprob - 0.2);
  const said = await asr.transcribe(join(...Array(4).fill(join(weather, silence(0.4)))));
  expect([clear.stats.retries, said.stats.retries]).toEqual([
    {},
    expect.objectContaining({ repeats: expect.any(Number) }),
  ]);
});

test('Hindi is written in Devanagari, with a warning that names a better model', async () => {
  const hindi = await samplesOf(await (await fetch('/training/quantize/speech/hi.opus')).blob());
  expect(await asr.transcribe(hindi.slice(0, 2 * RATE), { language: 'hi' })).toMatchObject({
    text: expect.stringMatching(/^\p{sc=Devanagari}/u),
    warnings: [{ code: 'language-beyond-model', message: expect.stringContaining('small') }],
  });
});

test('only a language of the shortlist is detected', async () => {
  const languageAmong = async (language) => (await asr.transcribe(german, { language })).language;
  expect([await languageAmong(['fr', 'de']), await languageAmong(['nl', 'th'])]).toEqual(['de', 'nl']);
});
