import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { fixture, fixtureSamples, join, RATE, silence } from '../support/sounds.ts';
import { hasSpeech, speechFile } from '../support/speech.ts';
import { expectOrderedTimes, transcriberFor } from '../support/transcriber.ts';
import { wordErrors } from '../support/words.ts';
import { NO_RELAXED_SIMD, watchWorkers, withManifest } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const WITHOUT_ADAPTERS = withManifest({ adapters: {} });
const weather = await fixtureSamples('weather.opus');

const SPEECH = [
  ['synthetic speech', fixture, 'story.opus', 'german.opus'],
  [
    'real speech (skipped without SOTTO_SPEECH)',
    hasSpeech && speechFile,
    'eval/test-clean/1089-134686-0000.opus',
    'eval/fleurs/de-004.ogg',
  ],
];

describe.each(SPEECH)('decoding modes on %s', (_, read, englishFile, germanFile) => {
  const it = test.runIf(read);
  let asr: Transcriber;
  let clip: Blob;
  beforeAll(async () => {
    [asr, clip] = await Promise.all([
      createTranscriber({ model: '/models/base/', backend: 'wasm' }),
      read ? read(englishFile) : undefined,
    ]);
  });
  afterAll(() => asr.dispose());

  it.each([
    {},
    { prompt: 'A story about supper.' },
    { phrases: ['ladled', 'flour fattened'] },
    { language: 'en', beams: 3 },
  ])('parallel gives the words and times of sequential in fewer passes, with %j', async (options) => {
    const parallel = await asr.transcribe(clip, { ...options, words: true, decoding: 'parallel' });
    const sequential = await asr.transcribe(clip, { ...options, words: true, decoding: 'sequential' });
    expect(parallel).toMatchObject({ segments: sequential.segments, warnings: [] });
    expect(parallel.stats.decoderPasses).toBeLessThan(sequential.stats.decoderPasses / (options.beams ? 1.2 : 2));
  });

  it.each([
    ['sketch', 3],
    ['diffusion', 12],
  ])('%s comes close to the verified text, in at most %i passes', async (decoding, passes) => {
    const drafts = [];
    const verified = await asr.transcribe(clip, { decoding: 'parallel', onDraft: (text) => drafts.push(text) });
    const rough = await asr.transcribe(clip, { language: 'en', words: true, decoding });
    expect(wordErrors(verified.text, rough.text)).toBeLessThanOrEqual(7);
    expect(drafts.map((draft) => wordErrors(verified.text, draft) <= 10)).toEqual([true]);
    expect(rough.stats.decoderPasses).toBeLessThanOrEqual(passes);
    expectOrderedTimes(rough);
    expect(Math.abs(rough.segments[0].start - verified.segments[0].start)).toBeLessThan(0.3);
  });

  it.each(['transcribe', 'translate'])('parallel drafts from masks to %s German', async (task) => {
    const [german, options] = [await read(germanFile), { task, words: true, language: 'de' }];
    const parallel = await asr.transcribe(german, { ...options, decoding: 'parallel' });
    const { segments, stats } = await asr.transcribe(german, { ...options, decoding: 'sequential' });
    expect(parallel).toMatchObject({ segments, warnings: [] });
    // Not against the tokens, since a retry adds passes to both.
    expect(stats.decoderPasses / parallel.stats.decoderPasses).toBeGreaterThan(1.5);
  });

  it('in another language an unverified mode gives the verified text, with a warning', async () => {
    const german = await read(germanFile);
    const { text, warnings } = await asr.transcribe(german, { decoding: 'diffusion' });
    expect(text).toBe((await asr.transcribe(german, { decoding: 'sequential' })).text);
    expect(warnings).toEqual([{ code: 'adapters-unavailable', message: expect.stringContaining("only cover 'en'") }]);
  });
});

test('small transcribes, and tells speakers apart', async () => {
  const asr = await transcriberFor({ model: '/models/small/', backend: 'wasm' });
  const opening = (await fixtureSamples('dialogue.opus')).slice(0, 8 * RATE);
  const { segments } = await asr.transcribe(opening, { speakers: true });
  expect([segments[0], segments.at(-1)]).toMatchObject([
    { speaker: 1, text: expect.stringMatching(/^Good morning/) },
    { speaker: 2, text: expect.stringMatching(/^I am looking for a small tree/) },
  ]);
});

test('auto drafts from its first transcript on', async () => {
  const { text, stats } = await (await transcriberFor({ backend: 'wasm' })).transcribe(weather);
  expect([text, stats.decoderPasses < stats.tokens]).toEqual([WEATHER, true]);
});

test('a pack without adapters still does everything, with a warning', async () => {
  watchWorkers(WITHOUT_ADAPTERS);
  const { text, warnings } = await (await transcriberFor()).transcribe(weather, { decoding: 'parallel' });
  expect([text, warnings]).toEqual([
    WEATHER,
    [{ code: 'adapters-unavailable', message: expect.stringContaining('has no') }],
  ]);
});

test('parallel says so when the denoiser that another language needs cannot be loaded', async () => {
  const { adapters } = await (await fetch('/models/base/manifest.json')).json();
  const denoiser = { ...adapters.denoiser, file: `adapter-${'0'.repeat(16)}.safetensors`, sha256: '0'.repeat(64) };
  watchWorkers(withManifest({ adapters: { ...adapters, denoiser } }));
  const asr = await transcriberFor({ model: '/models/base/', backend: 'wasm' });
  const { text, warnings } = await asr.transcribe(weather, { decoding: 'parallel', language: 'de' });
  expect(text).not.toBe('');
  expect(warnings).toEqual([{ code: 'adapters-unavailable', message: expect.stringContaining(denoiser.file) }]);
});

test.each([
  ['WebGPU', { backend: 'webgpu', encoder: 'wasm' }, undefined],
  ['the plain build of the CPU kernels', { backend: 'wasm' }, NO_RELAXED_SIMD],
])('parallel and diffusion decoding work on %s', async (_, options, prelude) => {
  watchWorkers(prelude);
  const asr = await transcriberFor({ ...options, model: '/models/base/' });
  const { text, stats, warnings } = await asr.transcribe(weather, { decoding: 'parallel' });
  expect([text, warnings, stats.backend]).toEqual([WEATHER, [], options.backend]);
  expect(stats.decoderPasses).toBeLessThan(stats.tokens / 2);
  expect(await asr.transcribe(weather, { decoding: 'diffusion' })).toMatchObject({ text: WEATHER, warnings: [] });
});

test('on WebGPU a denoiser drafts without a sketcher', async () => {
  const { denoiser } = (await (await fetch('/models/base/manifest.json')).json()).adapters;
  watchWorkers(withManifest({ adapters: { denoiser } }));
  const asr = await transcriberFor({ model: '/models/base/', backend: 'webgpu', encoder: 'wasm' });
  const { text, stats } = await asr.transcribe(weather, { decoding: 'parallel', language: 'en' });
  expect([text, stats.backend]).toEqual([WEATHER, 'webgpu']);
  expect(stats.decoderPasses).toBeLessThanOrEqual(stats.tokens / 2);
});

test.each([
  ['with a sketch', undefined],
  ['without one', WITHOUT_ADAPTERS],
])("on WebGPU a long file's windows are decoded in batches, %s", async (_, prelude) => {
  watchWorkers(prelude);
  const [asr, yes] = [await transcriberFor({ backend: 'webgpu', encoder: 'wasm' }), await fixtureSamples('yes.opus')];
  const recording = join(...[yes, yes, weather, yes, weather].flatMap((clip) => [clip, silence(4)]));
  const positions = [];
  const options = { decoding: 'parallel', words: true, language: 'en' };
  const batched = await asr.transcribe(recording, {
    ...options,
    onProgress: ({ position }) => positions.push(position),
  });
  // A batch's later windows have less context, which moves times a little. webgpu-follow-ups.test.ts compares bits.
  const single = await (await transcriberFor({ backend: 'wasm' })).transcribe(recording, options);
  const [actual, expected] = [batched, single].map(({ segments }) => segments.flatMap(({ words }) => words));
  const near = (time) => expect.toSatisfy((own) => Math.abs(own - time) < 0.1);
  expect(actual).toMatchObject(expected.map(({ text, start, end }) => ({ text, start: near(start), end: near(end) })));
  expect(batched.text.match(/weather/g)).toHaveLength(2);
  // The first two windows, the other three at once, and the end.
  expect(positions).toHaveLength(4);
});
