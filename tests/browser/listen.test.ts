import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { fixtureSamples, join, RATE, silence, wav } from '../support/sounds.ts';
import { speaker } from '../support/speaker.ts';
import { expectFailure, expectOrderedTimes, TINY, transcriberFor } from '../support/transcriber.ts';
import { plain } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const PATIENCE = { timeout: 60_000 };
const weather = await fixtureSamples('weather.opus');
const asr = await createTranscriber({ model: TINY, backend: 'wasm' });
afterAll(() => asr.dispose());

function follow(live) {
  const updates = [];
  const ended = (async () => {
    for await (const update of live) updates.push(update);
  })();
  return { updates, ended, final: (text) => vi.waitFor(() => expect(updates.at(-1)?.final).toBe(text), PATIENCE) };
}

test('gives partial text, then final text that never changes, and takes new phrases on the way', async () => {
  const { stream, track, say } = await speaker(44_100);
  const live = await asr.listen(stream, { words: true });
  const { updates, ended, final } = follow(live);
  await say();
  await final(WEATHER);
  await live.setPhrases(['Very Nice']);
  await say();
  const transcript = await live.stop();
  await ended;

  expect(transcript.text).toBe(`${WEATHER} The weather is Very Nice today.`);
  expect(updates.at(-1)).toEqual({ final: transcript.text, partial: '' });
  expect(updates.some((update) => update.final === '' && plain(update.partial).startsWith('the'))).toBe(true);
  expect(updates.every((update) => transcript.text.startsWith(update.final))).toBe(true);
  expectOrderedTimes(transcript);
  expect(track.readyState).toBe('ended');
});

test('a sentence said three times appears three times, though each is the context of the next', async () => {
  const { stream, say } = await speaker();
  const live = await asr.listen(stream);
  const { final } = follow(live);
  for (let times = 1; times <= 3; times++) {
    await say();
    await final(Array(times).fill(WEATHER).join(' '));
  }
  await live.stop();
});

test('loses no speech when both workers are killed in mid-sentence', async () => {
  const workers = watchWorkers();
  const [own, { stream, say }] = await Promise.all([transcriberFor(), speaker()]);
  const live = await own.listen(stream);
  setTimeout(() => [workers.model[0], workers.audio[0]].map((worker) => worker.terminate()), 1200);
  await say();
  const { text, warnings } = await live.stop();
  expect([text, warnings.map(({ code }) => code)]).toEqual([WEATHER, ['recovered', 'recovered']]);
});

test('an unplugged microphone ends the updates with a warning, and its utterance keeps its text and alternatives', async () => {
  const { stream, track, say } = await speaker();
  const told = [];
  const live = await asr.listen(stream, {
    beams: 3,
    onSpeechStart: () => told.push('start'),
    onUtterance: (utterance) => told.push(utterance),
  });
  const { ended } = follow(live);
  await say();
  track.stop();
  track.dispatchEvent(new Event('ended'));
  await ended;
  const transcript = await live.stop();
  expect(transcript).toMatchObject({ text: WEATHER, warnings: [{ code: 'microphone-lost' }] });
  const other = {
    text: expect.toSatisfy((text) => text !== WEATHER && plain(text).includes('very nice')),
    confidence: expect.toSatisfy((share) => share > 0 && share < 1),
  };
  expect(told).toEqual(['start', { segments: transcript.segments, alternatives: expect.arrayContaining([other]) }]);
});

test('a signal stops it and releases the stream; what is no stream is refused', async () => {
  const { stream, track } = await speaker();
  await expectFailure(asr.listen('microphone'), 'invalid-option', /MediaStream/);
  await expectFailure(asr.listen(new MediaStream()), 'audio-no-track');
  const stopper = new AbortController();
  const { ended } = follow(await asr.listen(stream, { signal: stopper.signal }));
  stopper.abort();
  await expectFailure(ended, 'aborted');
  expect(track.readyState).toBe('ended');
});

/** Starts of sentences, to within 0.25 s. */
const near = (...times) => times.map((time) => expect.closeTo(time, 0.3));
const startsOf = ({ segments }) => segments.map(({ start }) => start);
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const [onset] = startsOf(await asr.transcribe(weather));

async function toTheEnd(live) {
  await follow(live).ended;
  return live.stop();
}

describe('chunks', () => {
  test('are read no faster than they are transcribed, and their times follow the samples', async () => {
    const rate = 8000;
    const said = Int16Array.from(await fixtureSamples('weather.opus', rate), (sample) => 0x7fff * sample);
    const sound = new Int16Array(100 * rate);
    for (const second of [1, 90]) sound.set(said, second * rate);
    let pulled = 0;
    async function* chunks() {
      const reused = new Int16Array(800);
      for (; pulled < sound.length; pulled += reused.length) {
        reused.set(sound.subarray(pulled, pulled + reused.length));
        if (pulled === 2 * rate) await sleep(1000);
        yield reused;
      }
    }
    const ahead = [];
    const onSpeechStart = () => ahead.push(pulled / rate);
    const live = await asr.listen(
      { chunks: chunks(), sampleRate: rate },
      { onSpeechStart, onUtterance: onSpeechStart },
    );
    const transcript = await toTheEnd(live);
    expect(transcript).toMatchObject({ text: `${WEATHER} ${WEATHER}`, duration: expect.closeTo(100), warnings: [] });
    expect(startsOf(transcript)).toEqual(near(1 + onset, 90 + onset));
    expect(ahead[1]).toBeLessThan(62);
  });

  test('that are waiting at stop() are kept, and their stream is cancelled', async () => {
    const [cancel, samples] = [vi.fn(), await fixtureSamples('weather.opus', 48_000)];
    let queue = null;
    const chunks = new ReadableStream({ start: (controller) => (queue = controller), cancel });
    const live = await asr.listen({ chunks, sampleRate: 48_000 });
    for (let at = 0; at < samples.length; at += 128) queue.enqueue(samples.subarray(at, at + 128));
    expect(await live.stop()).toMatchObject({ text: WEATHER, warnings: [] });
    expect(cancel).toHaveBeenCalled();
  });

  test('that never end can be stopped, and those that fail keep their text; both are warned of', async () => {
    function* endless() {
      for (;;) yield silence(1);
    }
    const { warnings } = await (await asr.listen({ chunks: endless(), sampleRate: RATE })).stop();
    expect(warnings[0]).toEqual({
      code: 'audio-truncated',
      message: expect.stringContaining('more chunks were waiting'),
    });
    async function* failing() {
      yield weather;
      throw new Error('The socket closed');
    }
    expect(await toTheEnd(await asr.listen({ chunks: failing(), sampleRate: RATE }))).toMatchObject({
      text: WEATHER,
      warnings: [{ code: 'audio-truncated', message: expect.stringContaining('The socket closed') }],
    });
  });

  test.each([
    [{ chunks: [silence(1)] }, /"sampleRate" must be .* not undefined/],
    [{ chunks: silence(1), sampleRate: RATE }, /"chunks" must be .* Float32Array/],
    [{ chunks: [new Uint8Array(8)], sampleRate: RATE }, /Each chunk must be .* Uint8Array/],
  ])('of the wrong kind are refused (%#)', (input, message) =>
    expectFailure(asr.listen(input).then(toTheEnd), 'invalid-option', message),
  );
});

describe('a media element', () => {
  const inSeconds = (seconds) => join(weather, silence(seconds)).subarray(0, seconds * RATE);
  const url = URL.createObjectURL(wav([join(silence(0.5), inSeconds(10), inSeconds(10), inSeconds(2.5))]));

  test.each(['captureStream', 'Web Audio'])(
    'is timed on its own clock through a pause, a seek and a change of rate, by %s',
    async (way) => {
      const audio = new Audio();
      onTestFinished(() => audio.pause());
      if (way === 'Web Audio') audio.captureStream = undefined;
      else audio.muted = true;
      const connect = vi.spyOn(MediaElementAudioSourceNode.prototype, 'connect');
      onTestFinished(() => connect.mockRestore());
      const reach = (time) => vi.waitUntil(() => audio.currentTime >= time, { ...PATIENCE, interval: 10 });
      const live = await asr.listen(Object.assign(audio, { src: url }), { words: true });
      await audio.play();
      await reach(1.4);
      audio.pause();
      await sleep(1000);
      await audio.play();
      await reach(3.2);
      Object.assign(audio, { currentTime: 19.5, playbackRate: 1.25 });
      const transcript = await toTheEnd(live);

      // Web Audio drops a little sound on a busy machine, which may cost a word.
      expect(transcript.segments.map(({ text }) => text)).toEqual(Array(2).fill(expect.stringMatching(/nice|weather/)));
      expect(transcript).toMatchObject({ duration: expect.closeTo(23, 0.3), warnings: [] });
      const length = (await asr.transcribe(weather)).segments[0].end;
      expect(transcript.segments.flatMap(({ start, end }) => [start, end])).toEqual(
        near(0.5 + onset, 0.5 + length, 20.5 + onset, 20.5 + length),
      );
      expectOrderedTimes(transcript);

      const again = await asr.listen(audio);
      audio.currentTime = 19.5;
      await audio.play();
      expect(startsOf(await toTheEnd(again))).toEqual(near(20.5 + onset));
      const reachesSpeakers = connect.mock.calls.some(([node]) => node instanceof AudioDestinationNode);
      expect(reachesSpeakers).toBe(way === 'Web Audio');
    },
  );

  test('that cannot be played says so', async () => {
    const video = Object.assign(document.createElement('video'), { src: URL.createObjectURL(new Blob(['Dear Sir'])) });
    await expectFailure(asr.listen(video).then(toTheEnd), 'audio-unreadable', /<video> could not play/);
  });
});
