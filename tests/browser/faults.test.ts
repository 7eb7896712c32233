// Jobs on a bad network, with workers that die, and with input that changes or is too large.
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { CACHE_NAME } from '../../src/pack/storage.ts';
import { fixtureSamples, join, RATE, silence } from '../support/sounds.ts';
import { BASE, expectFailure, TINY, transcriberFor } from '../support/transcriber.ts';
import { strangers } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const [weather, yes, digits] = await Promise.all(
  ['weather', 'yes', 'digits'].map((name) => fixtureSamples(`${name}.opus`)),
);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const onWasm = (options = {}) => transcriberFor({ backend: 'wasm', ...options });

/** A prelude under which `answer` takes the requests for matching URLs. `count` is theirs so far, from 1. */
const intercepting = (pattern, answer) => `{
  const realFetch = fetch;
  let count = 0;
  // A stall never answers. It runs down the timer that was set for its request, so that no test waits for that.
  const realSetInterval = setInterval;
  let tick;
  globalThis.setInterval = (work, ms) => realSetInterval((tick = work), ms);
  const stall = ({ signal } = {}) => new Promise((_, fail) => {
    signal?.addEventListener('abort', () => fail(signal.reason));
    for (let ticks = 0; ticks < 100; ticks++) tick?.();
  });
  globalThis.fetch = async (url, init) => {
    if (!${pattern}.test(url)) return realFetch(url, init);
    count++;
    return (await (${answer})) || realFetch(url, init);
  };
}`;

async function forgetAdapters(model) {
  const { adapters } = await (await fetch(`${model}manifest.json`)).json();
  const cache = await caches.open(CACHE_NAME);
  for (const key of await cache.keys()) {
    if (Object.values(adapters).some(({ sha256 }) => key.url.endsWith(sha256))) await cache.delete(key);
  }
  return adapters;
}

describe('adapters', () => {
  test('give one text, whether they come at once or 10 s late', async () => {
    const model = '/models/base/';
    const bothJobs = async (asr) => {
      const options = { words: true, phrases: ['order number', ...strangers(3000)] };
      const [{ segments, warnings }, listed] = [await asr.transcribe(digits), await asr.transcribe(weather, options)];
      return [segments, warnings, listed.segments];
    };
    await forgetAdapters(model);
    const lateness = `new Promise((wake) => setTimeout(wake, 10_000 - performance.now()))`;
    watchWorkers(intercepting(/adapter-/, lateness));
    const asr = await onWasm({ model });
    const late = await bothJobs(asr);
    expect(late).toEqual(await bothJobs(asr));
    // Without the sketch, Whisper writes seven twos.
    expect([late[0][0].text.replace(/\D/g, ''), late[1]]).toEqual([`6${'2'.repeat(12)}9`, []]);
  });

  test('that cannot be fetched give a warning, unless the language has no use for them', async () => {
    await forgetAdapters(TINY);
    watchWorkers(intercepting(/adapter-/, `new Response('', { status: 404 })`));
    const asr = await onWasm();
    expect(await asr.transcribe(weather)).toMatchObject({
      text: WEATHER,
      warnings: [{ code: 'adapters-unavailable', message: expect.stringMatching(/without a sketch.*HTTP 404/) }],
    });
    expect(codesOf(await asr.transcribe(yes, { language: 'de' }))).not.toContain('adapters-unavailable');
  });

  test('that an aborted job waited for hold up no later job', async () => {
    const { phrases } = await forgetAdapters(BASE);
    const asked = new Promise((resolve) => new BroadcastChannel('asked').addEventListener('message', resolve));
    watchWorkers(
      intercepting(new RegExp(phrases.file), `new Promise(() => new BroadcastChannel('asked').postMessage(0))`),
    );
    const [asr, stopper] = [await onWasm({ model: BASE }), new AbortController()];
    const first = asr.transcribe(weather, { phrases: ['nice'], phraseAttention: true, signal: stopper.signal });
    await asked;
    stopper.abort();
    await expectFailure(first, 'aborted');
    expect((await asr.transcribe(weather, { signal: AbortSignal.timeout(60_000) })).text).toBe(WEATHER);
  });
});

describe('a download that stalls or fails', () => {
  const signal = () => AbortSignal.timeout(60_000);
  const STALL_THEN_503 = `count === 1 ? stall(init) : count === 2 && new Response('', { status: 503 })`;

  test('of the voice network costs a job only its speakers, and the next job nothing', async () => {
    watchWorkers(intercepting(/voices\.lazy/, 'count <= 5 && stall(init)'));
    const asr = await onWasm();
    const [first, second] = await Promise.all(
      [1, 2].map(() => asr.transcribe(weather, { speakers: true, signal: signal() })),
    );
    expect([first.text, codesOf(first)]).toEqual([WEATHER, ['speakers-unavailable']]);
    expect([second.segments[0].speaker, codesOf(second)]).toEqual([1, []]);
  });

  test('of the voice detector is tried again', async () => {
    watchWorkers(intercepting(/silero_vad/, STALL_THEN_503), 'audio');
    expect((await (await onWasm({ signal: signal() })).transcribe(weather)).text).toBe(WEATHER);
  });

  /** The first `count` model workers never answer, and their time runs out at once. */
  function stallScripts(count) {
    const [RealWorker, realSetInterval, stalled] = [Worker, setInterval, []];
    let tick = null;
    vi.stubGlobal('setInterval', (work, ms) => {
      tick = work;
      return realSetInterval(work, ms);
    });
    const stall = () => {
      for (let ticks = 0; ticks < 100; ticks++) tick();
      stalled.push(Object.assign(new EventTarget(), { postMessage() {}, terminate: vi.fn() }));
      return stalled.at(-1);
    };
    const construct = (_, [url, options]) =>
      url.includes('model') && stalled.length < count ? stall() : new RealWorker(url, options);
    vi.stubGlobal('Worker', new Proxy(RealWorker, { construct }));
    onTestFinished(() => vi.unstubAllGlobals());
    return stalled;
  }

  test("of a worker's own script is tried again, and in the end named", async () => {
    const stalled = stallScripts(5);
    await expectFailure(onWasm({ signal: signal() }), 'network', /the model worker at .*stalled/);
    expect((await (await onWasm({ signal: signal() })).transcribe(yes)).text).toMatch(/^Yes/);
    expect(stalled.map(({ terminate }) => terminate.mock.calls.length > 0)).toEqual(Array(5).fill(true));
  });
});

test('a job outlives a worker that is killed while it restarts', async () => {
  const workers = watchWorkers();
  const asr = await onWasm();
  const { push } = workers.model;
  workers.model.push = (worker) => {
    // Its first answer is that it has begun to live, and its load is still to come.
    if (push.call(workers.model, worker) === 2) worker.addEventListener('message', () => worker.terminate());
  };
  const onSegment = () => workers.model[0].terminate();
  const transcript = await asr.transcribe(join(weather, silence(4), weather), { onSegment });
  expect([transcript.text, workers.model.length, codesOf(transcript)]).toEqual([
    `${WEATHER} ${WEATHER}`,
    3,
    ['recovered'],
  ]);
});

describe('input', async () => {
  const asr = await createTranscriber({ model: TINY, backend: 'wasm' });
  afterAll(() => asr.dispose());

  test('a queued job keeps the options that it was given', async () => {
    const [recording, options] = [join(weather, silence(2), yes), { start: 0 }];
    const first = asr.transcribe(recording, options);
    options.start = weather.length / RATE + 1;
    const texts = (await Promise.all([first, asr.transcribe(recording, options)])).map(({ text }) => text);
    expect(texts).toEqual([expect.stringMatching(/^The weather/), expect.stringMatching(/^Yes/)]);
  });

  test('an array of 23 hours is read a stretch at a time', async () => {
    const [samples, stopper, heard] = [new Float32Array(23 * 3600 * RATE), new AbortController(), []];
    samples.set(weather);
    const slice = vi.spyOn(samples, 'slice');
    const onSegment = ({ text }) => heard.push(text) && stopper.abort();
    await expectFailure(asr.transcribe(samples, { signal: stopper.signal, onSegment }), 'aborted');
    expect([heard, Math.max(...slice.mock.calls.map(([start, end]) => end - start))]).toEqual([[WEATHER], 30 * RATE]);
  });

  test.each(['before the call', 'while the job waits'])('a buffer that is transferred %s is named', async (when) => {
    const samples = weather.slice();
    if (when === 'before the call') samples.buffer.transfer();
    const job = asr.transcribe(samples);
    if (!samples.buffer.detached) samples.buffer.transfer();
    await expectFailure(job, 'invalid-option', /transferred/);
  });

  test('a list at every limit at once is refused', async () => {
    const phrase = 'x'.repeat(200);
    const phrases = Array(250_000).fill({ phrase, soundsLike: Array(16).fill(phrase) });
    await expectFailure(asr.transcribe(weather, { phrases }), 'phrases-too-many', /characters in all/);
  });

  test('sound without speech gives a warning, but a start past the end does not', async () => {
    const results = await Promise.all([0, 1, 9].map((start) => asr.transcribe(silence(3), { start })));
    expect(results.map(codesOf)).toEqual([['no-speech'], ['no-speech'], []]);
    expect(results[1].warnings[0].message).toContain('after 0:01');
  });
});
