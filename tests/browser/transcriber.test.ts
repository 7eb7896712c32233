import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { fixture, fixtureSamples, fixtureUrl, join, RATE, silence, wav } from '../support/sounds.ts';
import { expectFailure, expectOrderedTimes, TINY, transcriberFor } from '../support/transcriber.ts';
import { plain } from '../support/words.ts';
import { NO_RELAXED_SIMD, watchWorkers, withManifest } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const MARKET = 'My brother walked to the market in the morning.';
const STORY = `${MARKET} He bought some bread and a bottle of milk. Then he went home and made breakfast for the children.`;
const weather = await fixtureSamples('weather.opus');
const yes = await fixtureSamples('yes.opus');
const story = await fixtureSamples('story.opus');
/** Three windows. */
const long = join(weather, silence(4), story, silence(4), weather);

/** tiny is torn between "bought" and "got", and "and a" and "in the", in this voice, so rounding can decide them. */
const wordsOf = (text) =>
  plain(text)
    .replace(' got ', ' bought ')
    .replace(/bread (in|and) (the|a) /, 'bread and a ');
const LONG = plain(`${WEATHER} ${STORY} ${WEATHER}`);

describe('a transcriber', () => {
  const loading = [];
  let asr: Transcriber;
  beforeAll(async () => {
    asr = await createTranscriber({ model: TINY, onProgress: (progress) => loading.push(progress) });
  });
  afterAll(() => asr.dispose());

  test('reports its loading, and where it runs', () => {
    expect(loading[0].stage).toBe('download');
    expect(loading.at(-1)).toMatchObject({ stage: 'prepare', progress: 1 });
    expect([asr.languages.length, asr.translates, asr.defaultLanguage]).toEqual([99, true, undefined]);
    expect(asr.backendReason).toMatch(asr.backend === 'wasm' ? /processor/ : /graphics/);
  });

  test('takes samples, a Blob, a URL and an AudioBuffer, queued in order', async () => {
    const buffer = await new OfflineAudioContext(1, 1, 44_100).decodeAudioData(
      await (await fixture('weather.opus')).arrayBuffer(),
    );
    const inputs = [weather, await fixture('weather.opus'), new URL(fixtureUrl('weather.opus')), buffer];
    const finished = [];
    await Promise.all(inputs.map(async (input, index) => finished.push([index, (await asr.transcribe(input)).text])));
    expect(finished).toEqual(inputs.map((_, index) => [index, WEATHER]));
    expect(weather.length).toBeGreaterThan(RATE);
  });

  test('takes samples at any rate, as floats or as integers', async () => {
    const floats = await fixtureSamples('weather.opus', 48_000);
    const integers = Int16Array.from(await fixtureSamples('weather.opus', 22_050), (sample) => 0x7fff * sample);
    const expected = { text: WEATHER, duration: expect.closeTo(weather.length / RATE), warnings: [] };
    expect(await asr.transcribe({ samples: floats, sampleRate: 48_000 })).toMatchObject(expected);
    expect(await asr.transcribe({ samples: integers, sampleRate: 22_050 })).toMatchObject(expected);
    expect((await asr.transcribe(floats)).warnings[0]).toEqual({
      code: 'audio-sample-rate',
      message: expect.stringContaining('{ samples, sampleRate }'),
    });
  });

  test('reads from `start` to `end`, as if the recording ended there', async () => {
    const [start, end, progress] = [3, 4 + (2 * weather.length) / RATE + 0.5, []];
    const file = wav([join(weather, silence(4), weather, silence(2), story)]);
    const transcript = await asr.transcribe(file, { start, end, onProgress: (step) => progress.push(step) });
    expect(transcript).toMatchObject({ text: WEATHER, duration: expect.closeTo(end, 3), warnings: [] });
    expect(transcript.segments[0].start).toBeGreaterThan(6);
    expect(progress.map(({ duration }) => duration)).toEqual(progress.map(() => expect.closeTo(end, 3)));
  });

  test('streams sentences with their words, in order and where the speech is', async () => {
    const [segments, progress] = [[], []];
    const transcript = await asr.transcribe(long, {
      words: true,
      onSegment: (segment) => segments.push(segment),
      onProgress: (step) => progress.push(step.progress),
    });
    expect([0, 1, -1].map((index) => segments.at(index).text)).toEqual([
      WEATHER,
      expect.stringMatching(/^My brother/),
      WEATHER,
    ]);
    expect(wordsOf(transcript.text)).toBe(LONG);
    expect(segments).toEqual(transcript.segments);
    expect(transcript).toMatchObject({ language: 'en', duration: long.length / RATE, warnings: [] });
    expectOrderedTimes(transcript);
    const firstSound = story.findIndex((sample) => Math.abs(sample) > 0.02);
    expect(Math.abs(segments[1].start - (4 + (weather.length + firstSound) / RATE))).toBeLessThan(0.15);
    expect(progress.length).toBeGreaterThan(2);
    expect(progress).toEqual([...progress.slice(0, -1).sort(), 1]);
  });

  test.each([0, 0.4, 1.2])('hears a sentence five times when it is said five times, %s s apart', async (gap) => {
    const { text } = await asr.transcribe(
      join(
        ...Array(5)
          .fill([weather, silence(gap)])
          .flat(),
      ),
    );
    expect(plain(text)).toBe(plain(`${WEATHER} `.repeat(5)));
  });

  test('gives words their times in the recording, though a pause was shortened', async () => {
    const [near, far] = await Promise.all(
      [0.8, 2.2].map((gap) => asr.transcribe(join(weather, silence(gap), story), { words: true })),
    );
    const startOf = ({ segments }, text) =>
      segments.flatMap(({ words }) => words).find((word) => word.text === text).start;
    const shifts = ['weather', 'brother', 'breakfast'].map((text) => startOf(far, text) - startOf(near, text));
    expect(shifts).toEqual([0, 1.4, 1.4].map((shift) => expect.closeTo(shift, 0.7)));
  });

  test('searches with beams', async () => {
    expect(wordsOf((await asr.transcribe(story, { beams: 5 })).text)).toBe(plain(STORY));
  });

  test('shortens an overlong prompt, with a warning', async () => {
    const prompt = Array.from({ length: 5000 }, (_, index) => `We met on day ${index}.`).join(' ');
    const { text, warnings } = await asr.transcribe(weather, { prompt });
    expect([text, warnings.map(({ code }) => code)]).toEqual([WEATHER, ['prompt-shortened']]);
  });

  test("writes a listed phrase in the user's spelling, and marks it", async () => {
    const { text, segments } = await asr.transcribe(weather, { words: true, phrases: ['Very Nice', '<|endoftext|>'] });
    expect(text).toBe('The weather is Very Nice today.');
    expect(segments[0].words.filter(({ phrase }) => phrase === 'Very Nice').map((word) => word.text)).toEqual([
      'Very',
      'Nice',
    ]);
  });

  test.each([
    [{ langauge: 'en' }, /no option "langauge"/],
    [{ language: 'tlh' }, /knows en, zh/],
    [{ beams: 0 }, /"beams" must be a whole number from 1 to 8, not 0/],
    [{ decoding: 'fast' }, /"decoding" must be one of/],
    [{ phrases: 'Nguyen' }, /"phrases" must be an array/],
    [{ start: 2, end: 2 }, /"end" must be later than "start"/],
    [
      { chunk_length_s: 30, return_timestamps: 'word' },
      /"chunk_length_s", leave it out.*"return_timestamps".*words: true/,
    ],
    [null, /must be an object/],
  ])('refuses the options %j', (options, message) =>
    expectFailure(asr.transcribe(weather, options), 'invalid-option', message),
  );

  test('refuses what is not audio', async () => {
    await expectFailure(asr.transcribe(new ArrayBuffer(8)), 'invalid-option', /Blob.*ArrayBuffer/);
    await expectFailure(
      asr.transcribe({ samples: [0], sampleRate: RATE }),
      'invalid-option',
      /Int16Array, not .* Array/,
    );
    await expectFailure(
      asr.transcribe({ samples: weather, sampleRate: 48 }),
      'invalid-option',
      /"sampleRate".* not 48/,
    );
    await expectFailure(asr.transcribe(new Blob(['Dear Sir, '.repeat(99)])), 'audio-unreadable');
  });

  test('stops a running and a queued job on their signals, and takes another', async () => {
    const [running, queued] = [new AbortController(), new AbortController()];
    const heard = [];
    const onSegment = ({ text }) => {
      heard.push(text);
      running.abort();
    };
    const first = expectFailure(asr.transcribe(long, { signal: running.signal, onSegment }), 'aborted');
    const second = expectFailure(asr.transcribe(long, { signal: queued.signal, onSegment }), 'aborted');
    queued.abort();
    await second;
    expect(heard).toEqual([]);
    await first;
    expect((await asr.transcribe(weather)).text).toBe(WEATHER);
    expect(heard).toEqual([WEATHER]);
  });
});

describe('creating and disposing', () => {
  test('an unknown option is named', () =>
    expectFailure(createTranscriber({ modle: TINY }), 'invalid-option', /"modle"/));

  test('a missing pack is named', () =>
    expectFailure(createTranscriber({ model: '/models/none/' }), 'pack-missing', /models\/none/));

  test("backend: 'webgpu' with no adapter says so, and 'auto' takes wasm", async () => {
    watchWorkers('navigator.gpu.requestAdapter = async () => null;');
    await expectFailure(
      createTranscriber({ model: TINY, backend: 'webgpu' }),
      'webgpu-unavailable',
      /no WebGPU adapter/,
    );
    expect(await transcriberFor()).toMatchObject({
      backend: 'wasm',
      backendReason: expect.stringMatching(/no WebGPU/),
    });
  });

  test('loading stops on its signal', async () => {
    const stopper = new AbortController();
    await expectFailure(
      createTranscriber({ model: TINY, signal: stopper.signal, onProgress: () => stopper.abort() }),
      'aborted',
    );
  });

  test('dispose fails running, queued and later jobs', async () => {
    const asr = await transcriberFor({ backend: 'wasm' });
    const jobs = [asr.transcribe(long, { onSegment: () => asr.dispose() }), asr.transcribe(weather)];
    await Promise.all(jobs.map((job) => expectFailure(job, 'disposed')));
    await expectFailure(asr.transcribe(weather), 'disposed');
  });

  test('a browser without relaxed SIMD gets the same text from the plain build', async () => {
    watchWorkers(NO_RELAXED_SIMD);
    const asr = await transcriberFor({ backend: 'wasm' });
    expect(wordsOf((await asr.transcribe(long)).text)).toBe(LONG);
  });
});

describe('recovery', () => {
  test('a job goes on after both its workers are killed, and says so', async () => {
    const workers = watchWorkers();
    const asr = await transcriberFor({ backend: 'wasm' });
    const onSegment = () => [workers.model[0], workers.audio[0]].map((worker) => worker.terminate());
    const { text, warnings } = await asr.transcribe(long, { onSegment });
    expect([wordsOf(text), workers.model.length, workers.audio.length]).toEqual([LONG, 2, 2]);
    expect(warnings.map(({ code, message }) => `${code} ${message}`).sort()).toEqual(
      ['audio', 'model'].map((kind) => expect.stringContaining(`recovered The ${kind} worker stopped`)),
    );
  });

  test('a job goes on on wasm after the GPU is lost for good', async () => {
    const workers = watchWorkers(`
      const { requestDevice } = GPUAdapter.prototype;
      GPUAdapter.prototype.requestDevice = async function (...wishes) {
        const device = await requestDevice.apply(this, wishes);
        addEventListener('message', ({ data }) => data === 'lose' && device.destroy());
        return device;
      };
      addEventListener('message', ({ data }) => { if (data === 'no adapter') navigator.gpu.requestAdapter = async () => null; });`);
    const asr = await transcriberFor({ backend: 'webgpu', encoder: 'wasm' });
    const { push } = workers.model;
    workers.model.push = (worker) => push.call(workers.model, worker) && worker.postMessage('no adapter');
    const onSegment = () => workers.model[0].postMessage('lose');
    const { text, warnings, stats } = await asr.transcribe(join(yes, silence(4), weather), { onSegment });
    expect([text, stats.backend, asr.backend]).toEqual([expect.stringMatching(`^Yes. ${WEATHER}$`), 'wasm', 'wasm']);
    expect(warnings).toEqual([{ code: 'recovered', message: expect.stringMatching(/resumed at \d\.\d s on wasm/) }]);
  });
});

describe('what a model can do', () => {
  async function transcriberThat(capabilities) {
    watchWorkers(withManifest({ capabilities }));
    return transcriberFor({ backend: 'wasm' });
  }

  test('one that knows only English refuses more', async () => {
    const asr = await transcriberThat({ languages: ['en'], translates: false, defaultLanguage: 'en' });
    await expectFailure(asr.transcribe(weather, { language: 'de' }), 'invalid-option', /only knows 'en'/);
    await expectFailure(asr.transcribe(weather, { task: 'translate' }), 'invalid-option', /only knows English/);
    expect((await asr.transcribe(weather)).text).toBe(WEATHER);
  });

  test("a fine-tune's own language stands in for detection, and need not be translated", async () => {
    const asr = await transcriberThat({ languages: ['en', 'de'], translates: false, defaultLanguage: 'de' });
    await expectFailure(asr.transcribe(weather, { task: 'translate' }), 'invalid-option', /not trained to translate/);
    expect((await asr.transcribe(weather, { language: 'auto' })).language).toBe('de');
    expect(await asr.transcribe(weather, { language: 'en' })).toMatchObject({ language: 'en', text: WEATHER });
  });

  test('a manifest that does not say allows all that the tokens do', async () => {
    watchWorkers(withManifest({}).replace('...{}', 'capabilities: undefined'));
    const asr = await transcriberFor({ backend: 'wasm' });
    expect([asr.languages.length, asr.translates]).toEqual([99, true]);
  });
});
