import { describe, expect, test } from 'vitest';
import { dot } from '../../src/algorithms/dot.ts';
import { logMel } from '../../src/audio/log-mel.ts';
import { compileEmbedder, fetchVoiceNetwork } from '../../src/speakers/embedder.ts';
import networkUrl from '../../src/speakers/voices.lazy.safetensors?url';
import expected from '../fixtures/adapters/voice.json';
import { BACKENDS } from '../support/backends.ts';
import { rowsOf } from '../support/reference-ops.ts';
import { fixture, fixtureSamples, join, scale, silence, wav } from '../support/sounds.ts';
import { expectFailure, expectOrderedTimes, transcriberFor } from '../support/transcriber.ts';
import { plain } from '../support/words.ts';
import { watchWorkers } from '../support/workers.ts';

/** Each turn's speaker, with its first and last word. */
function turnsOf(segments) {
  const turns = [];
  for (const { speaker, text } of segments) {
    if (turns.at(-1)?.[0] !== speaker) turns.push([speaker, plain(text).split(' ')[0]]);
    turns.at(-1)[2] = plain(text).split(' ').at(-1);
  }
  return turns.map((turn) => turn.join(' '));
}

const TURNS = ['1 good today', '2 i shade', '1 then and', '2 the way'];

// After training it again: npm run train -- --module training.voices.parity, as its first lines say.
test.each(BACKENDS)("the voice network gives PyTorch's vectors on $name", async ({ create }) => {
  const backend = await create();
  const embed = await compileEmbedder(backend, await fetchVoiceNetwork(networkUrl), 80);
  const { data: mel } = logMel(await fixtureSamples('reference.wav'), 80, expected.frames);
  const rows = rowsOf(await embed({ mel }).finally(backend.dispose));
  for (const [row, vector] of Object.entries(expected.rows)) {
    const errors = vector.map((value, column) => value - rows[row][column]);
    expect(Math.sqrt(dot(errors, errors) / dot(vector, vector))).toBeLessThan(0.15);
  }
});

describe('by voice', () => {
  test('turns are found, also with no pause, and the words are those without speakers', async () => {
    const [asr, audio, told] = [await transcriberFor(), await fixture('dialogue.opus'), []];
    const without = await asr.transcribe(audio);
    const transcript = await asr.transcribe(audio, { speakers: true, onSegment: (segment) => told.push(segment) });
    expect(turnsOf(transcript.segments)).toEqual(TURNS);
    expect([transcript.text, told, transcript.warnings]).toEqual([without.text, without.segments, []]);
    expect(transcript.segments.some(({ words }) => words)).toBe(false);
  });

  test("a worker that is replaced at the voice network's step is warned of", async () => {
    const workers = watchWorkers();
    const [asr, audio] = [await transcriberFor(), await fixture('weather.opus')];
    workers.model[0].terminate();
    const { segments, warnings } = await asr.transcribe(audio, { speakers: true });
    expect([segments[0].speaker, warnings.map(({ code }) => code)]).toEqual([1, ['recovered']]);
  });

  test('they can be found afterwards, for a count that is given', async () => {
    const [asr, audio] = [await transcriberFor(), await fixture('dialogue.opus')];
    const { segments, duration } = await asr.transcribe(audio, { words: true, speakers: 1 });
    expect(turnsOf(segments)).toEqual(['1 good way']);
    const labelled = await asr.findSpeakers(audio, segments, { speakers: 2 });
    expect(turnsOf(labelled)).toEqual(TURNS);
    expectOrderedTimes({ segments: labelled, duration });
    expect((await asr.transcribe(silence(2), { speakers: 3 })).segments).toEqual([]);

    for (const speakers of [0, 2.5, 33, 'two'])
      await expectFailure(asr.transcribe(audio, { speakers }), 'invalid-option', /speakers/);
    await expectFailure(asr.findSpeakers(audio, { segments }), 'invalid-option', /must be an array/);
    await expectFailure(asr.findSpeakers(audio, segments, { signal: AbortSignal.abort() }), 'aborted');
  });
});

describe('by channel', () => {
  async function callOf(...channels) {
    const length = Math.max(...channels.map((channel) => channel.length));
    const [asr, told] = [await transcriberFor(), []];
    const audio = wav(channels.map((channel) => join(channel, new Float32Array(length - channel.length))));
    const { segments, warnings } = await asr.transcribe(audio, {
      speakers: 'channels',
      onSegment: (segment) => told.push(segment),
    });
    expect(told).toEqual(segments);
    return [turnsOf(segments), warnings.map(({ code }) => code)];
  }

  test('two who talk at once are both kept', async () => {
    const [weather, dialogue] = await Promise.all([fixtureSamples('weather.opus'), fixtureSamples('dialogue.opus')]);
    const [turns, warnings] = await callOf(join(silence(0.6), weather), silence(1), dialogue.slice(0, 16_000 * 1.2));
    expect([turns, warnings]).toEqual([['1 good morning', '2 the today'], []]);
  });

  test('a recording with one channel is one speaker, with a warning', async () => {
    expect(await callOf(await fixtureSamples('weather.opus'))).toEqual([['1 the today'], ['speakers-unavailable']]);
  });

  test('speech that leaks into another channel is written once, with a warning', async () => {
    const weather = await fixtureSamples('weather.opus');
    const [first, second] = [
      join(weather, silence(1), scale(weather, 0.1)),
      join(scale(weather, 0.1), silence(1), weather),
    ];
    expect(await callOf(first, second)).toEqual([['1 the today', '2 the today'], ['channels-alike']]);
  });
});
