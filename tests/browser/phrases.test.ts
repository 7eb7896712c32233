import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { fixtureSamples, join, NOT_SPEECH, silence } from '../support/sounds.ts';
import { hasSpeech, speechFile } from '../support/speech.ts';
import { TINY, transcriberFor } from '../support/transcriber.ts';
import { NO_RELAXED_SIMD, watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const weather = await fixtureSamples('weather.opus');
/** Made-up words. */
const strangers = (count) =>
  Array.from({ length: count }, (_, index) =>
    (index + 7000)
      .toString(12)
      .replace(/./g, (digit) => 'blorkuzimpfa'[Number.parseInt(digit, 12)] + 'aeiou'[index % 5]),
  );

describe('with the phrase networks', () => {
  let asr: Transcriber;
  // This mode waits for the adapters.
  const hear = (audio, phrases, options) =>
    asr.transcribe(audio, { phrases, decoding: 'parallel', words: true, ...options });
  beforeAll(async () => {
    asr = await createTranscriber({ model: TINY, backend: 'wasm' });
  });
  afterAll(() => asr.dispose());

  test.each([0, 1, 3, 10])(
    'at boost %i, a list puts no words into silence or noise, and causes no loop',
    async (boost) => {
      const phrases = ['today', 'nice today', 'the', 'thank you', 'very very', ...strangers(50)].map((phrase) => ({
        phrase,
        boost,
      }));
      for (const sound of [silence(3), ...['loud noise', 'rumble', '50 Hz hum'].map((name) => NOT_SPEECH[name](3))]) {
        expect((await hear(sound, phrases)).text).toBe('');
      }
      expect((await hear(join(silence(2), weather, silence(2)), phrases)).text).toBe(WEATHER);
    },
  );

  test('control tokens, digits and other scripts in a list stay text', async () => {
    const phrases = ['<|endoftext|>', '<|startoftranscript|> nice', 'R2-D2', '东京', 'x'.repeat(200), 'VERY nice'];
    const { text, segments } = await hear(weather, phrases);
    expect(text).toBe(WEATHER.replace('very', 'VERY'));
    expect(segments[0].phrases).toEqual(['VERY nice']);
    expect(segments[0].words.filter(({ phrase }) => phrase).map((word) => word.text)).toEqual(['VERY', 'nice']);
  });

  test('a list of more keys than one run takes is searched to its end', async () => {
    const { text, stats } = await hear(
      weather,
      ['wether', ...strangers(34_000)].map((phrase) => ({ phrase, boost: 10 })),
    );
    expect(text).toMatch(/is very nice today/);
    const again = await hear(
      weather,
      ['wether', ...strangers(34_000)].map((phrase) => ({ phrase, boost: 10 })),
    );
    expect([again.text, again.stats.decoderPasses]).toEqual([text, stats.decoderPasses]);
  });
});

describe.skipIf(!hasSpeech)('a name that Whisper misspells (skipped without SOTTO_SPEECH)', () => {
  const CLIP = 'train/dev-clean/1462-170138-0013.opus';
  test.each([{}, { beams: 3 }, { decoding: 'sequential' }])('is found among 3,000 others, with %j', async (options) => {
    const [asr, clip] = [await transcriberFor({ backend: 'wasm' }), await speechFile(CLIP)];
    const phrases = ['Mainhall', ...strangers(3000)];
    expect((await asr.transcribe(clip, options)).text).not.toContain('Mainhall');
    await asr.transcribe(weather, { phrases, decoding: 'parallel' });
    expect((await asr.transcribe(clip, { ...options, phrases })).text).toContain('Mainhall');
  });
});

test.each([
  ['WebGPU', { backend: 'webgpu', encoder: 'wasm' }, undefined],
  ['onnxruntime-web', { backend: 'wasm' }, NO_RELAXED_SIMD],
])('retrieval runs on %s', async (_, options, prelude) => {
  watchWorkers(prelude);
  const phrases = ['WEATHER', ...strangers(300)];
  const { text, warnings } = await (await transcriberFor(options)).transcribe(weather, {
    phrases,
    decoding: 'parallel',
  });
  expect([text, warnings]).toEqual([WEATHER.replace('weather', 'WEATHER'), []]);
});
