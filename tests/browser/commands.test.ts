import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber, type Transcriber } from '../../src/index.ts';
import { fixture, fixtureSamples, join, RATE, silence } from '../support/sounds.ts';
import { expectFailure, expectOrderedTimes, TINY } from '../support/transcriber.ts';

const commands = ['go', 'go up', 'go down', 'two', 'do', 'Page 30', 'page 13', 'undo!', 'redo'];
/** "Please do not go up there" and "banana" lie between them. */
const SAID = ['go', 'two', 'go up', 'Page 30', 'undo!'];
const textsOf = (segments) => segments.map(({ text }) => text);

describe('commands', () => {
  let asr: Transcriber;
  beforeAll(async () => {
    asr = await createTranscriber({ model: TINY });
  });
  afterAll(() => asr.dispose());

  test('each utterance of a file is one segment, written as it is listed, or nothing', async () => {
    const transcript = await asr.transcribe(await fixture('commands.opus'), { commands, words: true });
    expect(textsOf(transcript.segments)).toEqual(SAID);
    expect(transcript.warnings).toEqual([{ code: 'no-command', message: expect.any(String) }]);
    expectOrderedTimes(transcript);
    const [go, two] = transcript.segments;
    expect(two.start - go.end).toBeGreaterThan(0.9);
    expect(transcript.segments.at(-1).start).toBeGreaterThan(transcript.duration - 2.2);
  });

  test('live, each command is an utterance of its own', async () => {
    const utterances = [];
    const samples = await fixtureSamples('commands.opus');
    const chunks = Array.from({ length: Math.ceil(samples.length / RATE) }, (_, at) =>
      samples.slice(at * RATE, (at + 1) * RATE),
    );
    const onUtterance = ({ segments }) => utterances.push(textsOf(segments));
    const live = await asr.listen({ chunks, sampleRate: RATE }, { commands, language: 'en', onUtterance });
    await expectFailure(live.setPhrases(['Ada']), 'invalid-option', /cannot be used/);
    for await (const _ of live);
    expect(textsOf((await live.stop()).segments)).toEqual(SAID);
    expect(utterances.filter((texts) => texts.length > 0)).toEqual(SAID.map((text) => [text]));
  });

  test('long speech is not decoded, and is not called silence', async () => {
    const sound = join(await fixtureSamples('german.opus'), silence(1));
    const { text, warnings, stats } = await asr.transcribe(sound, { commands });
    expect([text, warnings.map(({ code }) => code), stats.decoderPasses]).toEqual(['', ['no-command'], 0]);
  });

  test('a bad set is refused with its cause', async () => {
    const refused = (options, cause) => expectFailure(asr.transcribe(silence(1), options), 'invalid-option', cause);
    await refused({ commands: [] }, /from 1 to 10,000/);
    await refused({ commands: 'go' }, /array of strings/);
    await refused({ commands: ['go', 7] }, /commands\[1\] is 7/);
    await refused({ commands: ['+'] }, /no letter/);
    await refused({ commands: ['log in', 'Login!'] }, /same letters as 'log in'/);
    await refused({ commands, task: 'translate' }, /cannot be used with task/);
    await refused({ commands, phrases: ['Ada'] }, /cannot be used with "phrases"/);
  });
});
