import { expect, test } from 'vitest';
import { isNoise, RETRY_RULES } from '../../src/decoding/window/retries.ts';
import { spoken } from '../support/words.ts';

const TEXT = 'one two three four five six seven eight';
const hypothesis = (changes) => ({
  tokens: [1, 2, 3],
  ending: 'end',
  total: -1,
  bias: { earned: 0 },
  logProbabilities: [0, 0, 0, -1],
  ...changes,
});
const span = { start: 0, end: 4 };
const [NONE, GIVEN, CONTEXT] = [
  [[], []],
  [[7], []],
  [[7], [8]],
].map(([given, context]) => ({ given, context }));
const OPENED = { ...NONE, openers: { zh: [9] } };
const outcome = ({ speech = [span], prompt = NONE, language = 'en', opening = {}, ...changes }) => ({
  attempt: { window: { ...span, speech }, language, prompt, strategy: { beams: 1 } },
  opening: { noSpeech: 0, ...opening },
  hypothesis: hypothesis(),
  words: spoken(TEXT),
  ...changes,
});
const poor = { hypothesis: hypothesis({ total: -5 }) };
const rulesFor = (first) => RETRY_RULES.filter(({ sign }) => sign(first));
const sketchOf = (text, from) => spoken(text, from).map((word) => ({ ...word, middle: word.start + 0.25 }));
const wordySketch = sketchOf(TEXT.replace(/\w+/g, 'extraordinary'));
const [TWICE, THRICE] = ['one two three four one two three four', 'one two six one two six one two six'];
const wordless = {
  speech: [
    { start: 0, end: 2.5, pauseAfter: 1 },
    { start: 2.7, end: 4 },
  ],
  words: spoken('one two three four five'),
};
const sketchOfStretch = (text) => [...sketchOf('one two three four five'), ...sketchOf(text, 3)];

test.each([
  ['sound text', {}, []],
  ['sound text after context', { prompt: CONTEXT, opening: { challenger: { language: 'de' } } }, []],
  ['a loop', { hypothesis: hypothesis({ ending: 'loop' }) }, ['unfinished', 'loop']],
  ['text that ran out of positions', { hypothesis: hypothesis({ ending: 'limit' }) }, ['unfinished']],
  ['a repeated phrase', { words: spoken(TWICE) }, ['repeats']],
  ['a false start that the sketch has too', { words: spoken(TWICE), sketched: sketchOf(TWICE) }, []],
  [
    'a phrase said three times, which the sketch has too',
    { words: spoken(THRICE), sketched: sketchOf(THRICE) },
    ['repeats'],
  ],
  ['text far shorter than the sketch', { sketched: wordySketch }, ['sketch', 'sketch', 'missed']],
  ['speech without words', { words: spoken('one two') }, ['gap']],
  ['a long number, which takes as long to say', { words: spoken('one $377,777') }, []],
  ['no text after a prompt', { words: [], prompt: GIVEN }, ['gap', 'missed']],
  ['a stretch with no word of its own', wordless, ['missed']],
  ['such a stretch in which the sketch hears a word', { ...wordless, sketched: sketchOfStretch('sure') }, ['missed']],
  ['such a stretch in which it hears a hesitation', { ...wordless, sketched: sketchOfStretch('um') }, []],
  [
    'a piece of the opener',
    { language: 'zh', prompt: OPENED, words: spoken('一 二 三 普通 话的 句子 四 五') },
    ['echo'],
  ],
  ['the same words without an opener', { language: 'zh', words: spoken('一 二 三 普通 话的 句子 四 五') }, []],
  ['unlikely text', poor, ['unlikely']],
  ['text that only a listed phrase makes unlikely', { hypothesis: hypothesis({ total: -5, bias: { earned: 3 } }) }, []],
  ['unlikely text after context', { ...poor, prompt: CONTEXT }, ['context', 'unlikely']],
  ["sound text that is not in the user's language", { language: 'tr', opening: { usual: 'en' } }, []],
  ['unlikely text that is not', { ...poor, language: 'tr', opening: { usual: 'en' } }, ['language', 'unlikely']],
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
    { sketched: wordySketch },
    { words: spoken(TEXT.replace(/\w+/g, 'extraordinary')) },
    { words: spoken(TEXT) },
  ],
  [
    'unlikely text',
    { hypothesis: hypothesis({ total: -5 }) },
    { hypothesis: hypothesis() },
    { hypothesis: hypothesis({ ending: 'loop' }) },
  ],
  [
    'unlikely text with a phrase',
    { hypothesis: hypothesis({ total: -9, bias: { earned: 3 } }) },
    { hypothesis: hypothesis({ total: -6, bias: { earned: 3 } }) },
    { hypothesis: hypothesis() },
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

test.each([
  ['a guess at a cough', 0.8, 0.05, { noSpeech: 0.4 }, true],
  ['a sure word that sounds like no speech', 0.8, 0.6, { noSpeech: 0.55 }, false],
  ['a rare name', 0.8, 0.01, { noSpeech: 0.1 }, false],
  ['a sentence with an unsure start', 3, 0.05, { noSpeech: 0.4 }, false],
  ['a guess by a model that never tells silence', 0.8, 0.05, { noSpeech: 0, tellsSilence: false }, true],
  ['a sure word from that model', 0.8, 0.6, { noSpeech: 0, tellsSilence: false }, false],
])('%s, of %d s whose likeliest first token has the probability %d', (_, end, first, opening, expected) => {
  const own = hypothesis({ logProbabilities: [-9, 0, 0, 0], firstChoice: { logProbability: Math.log(first) } });
  expect(isNoise(outcome({ speech: [{ start: 0, end }], opening, hypothesis: own }))).toBe(expected);
});
