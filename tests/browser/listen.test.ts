import { expect, onTestFinished, test, vi } from 'vitest';
import { fixtureSamples } from '../support/sounds.ts';
import { expectFailure, expectOrderedTimes, transcriberFor } from '../support/transcriber.ts';
import { plain } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const PATIENCE = { timeout: 60_000 };

/** A stream that is silent until `say` plays a sentence into it. */
async function speaker(sampleRate = 48_000) {
  const context = new AudioContext({ sampleRate, latencyHint: 'playback' });
  onTestFinished(() => context.close());
  const output = context.createMediaStreamDestination();
  const hush = new ConstantSourceNode(context, { offset: 0 });
  hush.connect(output);
  hush.start();
  const samples = await fixtureSamples('weather.opus', sampleRate);
  const buffer = context.createBuffer(1, samples.length, sampleRate);
  buffer.copyToChannel(samples, 0);
  const say = () => {
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(output);
    source.start(context.currentTime + 0.3);
    return new Promise((resolve) => source.addEventListener('ended', resolve));
  };
  return { stream: output.stream, track: output.stream.getAudioTracks()[0], say };
}

function follow(live) {
  const updates = [];
  const ended = (async () => {
    for await (const update of live) updates.push(update);
  })();
  return { updates, ended, final: (text) => vi.waitFor(() => expect(updates.at(-1)?.final).toBe(text), PATIENCE) };
}

test('gives partial text, then final text that never changes, and takes new phrases on the way', async () => {
  const [asr, { stream, track, say }] = await Promise.all([transcriberFor(), speaker(44_100)]);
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
  const [asr, { stream, say }] = await Promise.all([transcriberFor(), speaker()]);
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
  const [asr, { stream, say }] = await Promise.all([transcriberFor(), speaker()]);
  const live = await asr.listen(stream);
  setTimeout(() => [workers.model[0], workers.audio[0]].map((worker) => worker.terminate()), 1200);
  await say();
  const { text, warnings } = await live.stop();
  expect([text, warnings.map(({ code }) => code)]).toEqual([WEATHER, ['recovered', 'recovered']]);
});

test('an unplugged microphone ends the updates with a warning, and keeps the text', async () => {
  const [asr, { stream, track, say }] = await Promise.all([transcriberFor(), speaker()]);
  const live = await asr.listen(stream);
  const { ended } = follow(live);
  await say();
  track.stop();
  track.dispatchEvent(new Event('ended'));
  await ended;
  expect(await live.stop()).toMatchObject({ text: WEATHER, warnings: [{ code: 'microphone-lost' }] });
});

test('a signal stops it and releases the stream; what is no stream is refused', async () => {
  const [asr, { stream, track }] = await Promise.all([transcriberFor(), speaker()]);
  await expectFailure(asr.listen('microphone'), 'invalid-option', /MediaStream/);
  await expectFailure(asr.listen(new MediaStream()), 'audio-no-track');
  const stopper = new AbortController();
  const { ended } = follow(await asr.listen(stream, { signal: stopper.signal }));
  stopper.abort();
  await expectFailure(ended, 'aborted');
  expect(track.readyState).toBe('ended');
});
