import { expect, test, vi } from 'vitest';
import { speaker } from '../support/speaker.ts';
import { expectFailure, expectOrderedTimes, transcriberFor } from '../support/transcriber.ts';
import { plain } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

const WEATHER = 'The weather is very nice today.';
const PATIENCE = { timeout: 60_000 };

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

test('an unplugged microphone ends the updates with a warning, and its utterance keeps its text and alternatives', async () => {
  const [asr, { stream, track, say }] = await Promise.all([transcriberFor(), speaker()]);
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
  const [asr, { stream, track }] = await Promise.all([transcriberFor(), speaker()]);
  await expectFailure(asr.listen('microphone'), 'invalid-option', /MediaStream/);
  await expectFailure(asr.listen(new MediaStream()), 'audio-no-track');
  const stopper = new AbortController();
  const { ended } = follow(await asr.listen(stream, { signal: stopper.signal }));
  stopper.abort();
  await expectFailure(ended, 'aborted');
  expect(track.readyState).toBe('ended');
});
