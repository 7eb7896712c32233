import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createTranscriber } from '../../src/index.ts';
import { fixture, fixtureSamples, join, silence } from '../support/sounds.ts';
import { expectFailure, expectOrderedTimes, TINY } from '../support/transcriber.ts';

const STORY = [
  'My brother walked to the market in the morning.',
  'He bought some bread and a bottle of milk.',
  'Then he went home and made breakfast for the children.',
];
const NAME = 'Yesterday we had dinner with Doctor Kowalchik at the station.';
const wordsOf = ({ segments }) => segments.flatMap(({ words }) => words);
const textsOf = (items) => items.map(({ text }) => text);

describe('align', () => {
  let [asr, story, heard] = [];
  beforeAll(async () => {
    [asr, story] = [await createTranscriber({ model: TINY }), await fixture('story.opus')];
    heard = await asr.transcribe(story, { language: 'en', words: true });
  });
  afterAll(() => asr.dispose());

  function expectHeardTimes(words, expected = wordsOf(heard), offset = 0) {
    expect(words).toHaveLength(expected.length);
    const late = words.filter(({ start }, at) => Math.abs(start - offset - expected[at].start) > 0.2);
    expect(late).toEqual([]);
  }

  test('gives the exact words their times, in a few passes', async () => {
    const given = [];
    const aligned = await asr.align(story, STORY.join(' '), { onSegment: (segment) => given.push(segment) });
    expect(aligned).toMatchObject({ text: STORY.join(' '), language: 'en', warnings: [], segments: given });
    expect(textsOf(aligned.segments)).toEqual(STORY);
    expectHeardTimes(wordsOf(aligned));
    expectOrderedTimes(aligned);
    expect(aligned.stats.decoderPasses).toBeLessThan(aligned.stats.tokens / 3);
  });

  test('follows the script across windows and a long silence, through capitals and a rare name', async () => {
    const sound = join(await fixtureSamples('name.opus'), silence(40), await fixtureSamples('story.opus'));
    const aligned = await asr.align(sound, `${NAME}\n${STORY.join(' ').toUpperCase()}`, { language: 'en' });
    expect(textsOf(wordsOf(aligned).filter(({ confidence }) => confidence < 0.5))).toEqual(['Kowalchik']);
    expectHeardTimes(wordsOf(aligned).slice(10), wordsOf(heard), aligned.duration - heard.duration);
  });

  test('marks what the script changes and adds, and warns of what it skips', async () => {
    const text = `NARRATOR: ${STORY[0].replace('market', 'elephant')}\n${STORY[2]}\nNobody ever saw him again.`;
    const aligned = await asr.align(story, text, { language: 'en' });
    const [unsure, sure] = [true, false].map((is) =>
      wordsOf(aligned).filter(({ confidence }) => confidence < 0.1 === is),
    );
    expect(textsOf(unsure).join(' ')).toBe('NARRATOR: elephant Nobody ever saw him again.');
    expectHeardTimes(sure, wordsOf(heard).toSpliced(9, 9).toSpliced(5, 1));
    expect(aligned.warnings).toEqual([
      { code: 'script-differs', message: expect.stringContaining('“elephant” at 0:01') },
      { code: 'script-differs', message: expect.stringMatching(/not in the text: from 0:0[23] to 0:0[56]/) },
    ]);
    expectOrderedTimes(aligned);
  });

  test('works in a language that has no sketch, and that the model hears badly', async () => {
    const text =
      'Meine Schwester wohnt mit ihrer Familie in einer kleinen Stadt, und sie arbeitet dort seit vielen Jahren in einer Schule.';
    const aligned = await asr.align(await fixture('german.opus'), text, { language: 'de' });
    expect(aligned).toMatchObject({ text, language: 'de' });
    expect(wordsOf(aligned).at(-1).start).toBeGreaterThan(aligned.duration - 1.5);
    expectOrderedTimes(aligned);
  });

  test('refuses another text, a silent recording and bad arguments, each with its cause', async () => {
    await expectFailure(asr.align(story, NAME), 'script-mismatch', /hardly any of its words/);
    await expectFailure(asr.align(silence(2), NAME), 'script-mismatch', /no speech/);
    await expectFailure(asr.align(story, ' …\n'), 'invalid-option', /empty/);
    await expectFailure(asr.align(story, new Blob([NAME])), 'invalid-option', /must be a string/);
    await expectFailure(asr.align(story, 'a'.repeat(4_000_001)), 'invalid-option', /limit is 4,000,000/);
    await expectFailure(asr.align(story, NAME, { beams: 2 }), 'invalid-option', /no option "beams"/);
  });
});
