import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { fixture, fixtureSamples, join, NOT_SPEECH, silence } from '../support/sounds.ts';
import { hasSpeech, speechFile } from '../support/speech.ts';
import { TINY, transcriberFor } from '../support/transcriber.ts';
import { strangers } from '../support/words.ts';
import { watchWorkers, withManifest } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const manifest = await (await fetch(`${TINY}manifest.json`)).json();
const weather = await fixtureSamples('weather.opus');

describe('with the phrase networks', () => {
  let asr: Transcriber;
  const transcribe = (audio, phrases, options) =>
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
        expect((await transcribe(sound, phrases)).text).toBe('');
      }
      expect((await transcribe(join(silence(2), weather, silence(2)), phrases)).text).toBe(WEATHER);
    },
  );

  test('control tokens, digits and other scripts in a list stay text', async () => {
    const phrases = ['<|endoftext|>', '<|startoftranscript|> nice', 'R2-D2', '东京', 'x'.repeat(200), 'VERY nice'];
    const { text, segments } = await transcribe(weather, phrases);
    expect(text).toBe(WEATHER.replace('very', 'VERY'));
    expect(segments[0].phrases).toEqual(['VERY nice']);
    expect(segments[0].words.filter(({ phrase }) => phrase).map((word) => word.text)).toEqual(['VERY', 'nice']);
  });
});

describe.each([
  ['synthetic speech', fixture, 'name.opus', 'Kowalchik'],
  [
    'real speech (skipped without SOTTO_SPEECH)',
    hasSpeech && speechFile,
    'train/dev-clean/1462-170138-0013.opus',
    'Mainhall',
  ],
])('a name that Whisper misspells in %s', (_, read, file, name) => {
  test.runIf(read).each([{}, { beams: 3 }, { decoding: 'sequential' }])(
    'is found among 3,000 others, with %j',
    async (options) => {
      const [asr, clip] = [await transcriberFor({ backend: 'wasm' }), await read(file)];
      const phrases = [name, ...strangers(3000)];
      expect((await asr.transcribe(clip, options)).text).not.toContain(name);
      expect((await asr.transcribe(clip, { ...options, phrases })).text).toContain(name);
    },
  );
});

describe('word-piece attention', () => {
  const options = { phrases: ['Wether'], decoding: 'parallel', words: true, language: 'en' };
  const confidences = ({ segments }) => segments[0].words.map(({ confidence }) => confidence);

  test('is fetched only when asked for, and then changes what the decoder hears', async () => {
    const { context } = (await (await fetch('/models/base/manifest.json')).json()).adapters;
    await caches.delete('sotto-packs-v1');
    const isStored = async () =>
      (await (await caches.open('sotto-packs-v1')).keys()).some(({ url }) => url.includes(context.sha256));
    const asr = await transcriberFor({ model: '/models/base/', backend: 'wasm' });
    const plain = await asr.transcribe(weather, options);
    expect(await isStored()).toBe(false);
    const attended = await asr.transcribe(weather, { ...options, phraseAttention: true });
    expect([attended.warnings, attended.text]).toEqual([[], expect.stringMatching(/^The \w+ is very nice today\.$/)]);
    expect(confidences(attended)).not.toEqual(confidences(plain));
    await vi.waitFor(async () => expect(await isStored()).toBe(true), 60_000);
    // This window is long enough for its frames to be merged.
    const long = await asr.transcribe(join(...Array(6).fill(weather)), { ...options, phraseAttention: true });
    expect([long.warnings, long.text.match(/is very nice today/g)?.length]).toEqual([[], 6]);
  });

  test('gives a warning with a model that has none', async () => {
    const asr = await transcriberFor({ model: TINY, backend: 'wasm' });
    const { warnings } = await asr.transcribe(weather, { ...options, phraseAttention: true });
    expect(warnings).toEqual([
      { code: 'adapters-unavailable', message: expect.stringContaining('no word-piece attention') },
    ]);
  });
});

describe('phrase networks that cannot be loaded', () => {
  const { adapters } = manifest;
  const missing = { ...adapters.phrases, file: `adapter-${'0'.repeat(16)}.safetensors`, sha256: '0'.repeat(64) };

  test.each(['parallel', 'auto'])('give a warning with %s, and the list still works', async (decoding) => {
    watchWorkers(withManifest({ adapters: { ...adapters, phrases: missing } }));
    const asr = await transcriberFor({ backend: 'wasm' });
    const { text, warnings } = await asr.transcribe(weather, { phrases: ['WEATHER'], decoding });
    expect(text).toBe(WEATHER.replace('weather', 'WEATHER'));
    expect(warnings).toEqual([{ code: 'adapters-unavailable', message: expect.stringContaining('phrase networks') }]);
  });
});
