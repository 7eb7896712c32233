import { expect, test } from 'vitest';
import { isNoise, RETRY_RULES } from '../../src/decoding/window/retries.ts';
import { spoken } from '../support/words.ts';

const TEXT = 'one two three four five six seven eight';
const hypothesis = (changes) => ({
  tokens: [1, 2, 3],
  ending: 'end',
  total: -1,
  logProbabilities: [0, 0, 0, -1],
  ...changes,
});
const span = { start: 0, end: 4 };
const [NONE, GIVEN, CONTEXT] = [
  [[], []],
  [[7], []],
  [[7], [8]],
].map(([given, context]) => ({ given, context }));
const outcome = ({ prompt = NONE, language = 'en', sketch = undefined, opening = {}, ...changes }) => ({
  attempt: { window: { ...span, speech: [span] }, language, prompt, strategy: { beams: 1 } },
  opening: { noSpeech: 0, ...opening },
  drafts: { sketch },
  hypothesis: hypothesis(),
  words: spoken(TEXT),
  ...changes,
});
const poor = { hypothesis: hypothesis({ total: -5 }) };
const rulesFor = (first) => RETRY_RULES.filter(({ sign }) => sign(first));
/** A sure sketch with a long word every half second. */
const wordySketch = {
  words: spoken(TEXT).map(({ end }) => ({ end, spellings: [{ text: 'extraordinary', probability: 1 }] })),
  timeOf: (frame) => frame + 1,
};

test.each([
  ['sound text', {}, []],
  ['sound text after context', { prompt: CONTEXT, opening: { challenger: { language: 'de' } } }, []],
  ['a loop', { hypothesis: hypothesis({ ending: 'loop' }) }, ['unfinished', 'loop']],
  ['text that ran out of positions', { hypothesis: hypothesis({ ending: 'limit' }) }, ['unfinished']],
  ['a repeated phrase', { hypothesis: hypothesis({ tokens: [1, 2, 3, 4, 1, 2, 3, 4] }) }, ['repeats']],
  ['text far shorter than the sketch', { sketch: wordySketch }, ['sketch', 'sketch']],
  ['speech without words', { words: spoken('one two') }, ['gap']],
  ['no text after a prompt', { words: [], prompt: GIVEN }, ['gap', 'empty']],
  ['unlikely text', poor, ['unlikely']],
  ['unlikely text after context', { ...poor, prompt: CONTEXT }, ['context', 'unlikely']],
  ['a language in doubt', { opening: { rival: 'de' } }, ['language']],
  [
    'unlikely text where a change looms',
    { ...poor, opening: { challenger: { language: 'de' } } },
    ['language', 'unlikely'],
  ],
])('the rules that apply to %s', (_, changes, names) => {
  expect(rulesFor(outcome(changes)).map(({ name }) => name)).toEqual(names);
});

test.each([
  ['context', { language: 'en', prompt: GIVEN, strategy: { beams: 1 } }],
  ['language', { language: 'de', prompt: GIVEN, strategy: { beams: 1 } }],
  ['loop', { language: 'en', prompt: NONE, strategy: { beams: 5, breaksLoops: true } }],
  ['unlikely', { language: 'en', prompt: CONTEXT, strategy: { beams: 5, breaksLoops: true } }],
])('the rule %s makes a new attempt, and leaves the first as it was', (name, expected) => {
  const changes = { prompt: CONTEXT, opening: { rival: 'de' } };
  const first = outcome(changes);
  expect(RETRY_RULES.find((rule) => rule.name === name).response(first, 80)).toMatchObject(expected);
  expect(first).toEqual(outcome(changes));
});

test.each([
  ['a gap', { words: spoken('one two') }, { words: spoken('one two three four') }, { words: spoken('one two three') }],
  [
    'a mismatch',
    { sketch: wordySketch },
    { words: spoken(TEXT.replace(/\w+/g, 'extraordinary')) },
    { words: spoken(TEXT) },
  ],
  [
    'unlikely text',
    { hypothesis: hypothesis({ total: -5 }) },
    { hypothesis: hypothesis() },
    { hypothesis: hypothesis({ ending: 'loop' }) },
  ],
  ['misleading context', { ...poor, prompt: CONTEXT }, {}, poor],
  [
    'a doubtful language',
    { hypothesis: hypothesis({ total: -2 }), opening: { rival: 'de', probabilities: { en: 0.9, de: 0.05 } } },
    { language: 'de', hypothesis: hypothesis({ total: -0.6 }) },
    { language: 'de', hypothesis: hypothesis({ total: -0.8 }) },
  ],
])('a retry for %s is kept only if it mends it', (_, changes, better, noBetter) => {
  const first = outcome(changes);
  const [{ accepts }] = rulesFor(first);
  expect([better, noBetter].map((own) => accepts(outcome({ ...own, opening: first.opening }), first))).toEqual([
    true,
    false,
  ]);
});

test('noise needs both a high no-speech probability and poor text', () => {
  const cases = [
    { ...poor, opening: { noSpeech: 0.9 } },
    { ...poor, opening: { noSpeech: 0.3 } },
    { opening: { noSpeech: 0.9 } },
  ];
  expect(cases.map(outcome).map(isNoise)).toEqual([true, false, false]);
});
