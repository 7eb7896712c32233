import { expect, test } from 'vitest';
import { narrowBudget } from '../../src/decoding/drafting/budget.ts';
import { Guide } from '../../src/decoding/script/guide.ts';
import { Passage } from '../../src/decoding/script/passage.ts';
import { greedy } from '../../src/decoding/search/strategies.ts';
import { END, fakeTree } from '../support/fake-decoder.ts';

const PIECES = [
  '',
  '<start>',
  ...'wir sehen Meier Maier heute morgen um ganz andere Worte hier'.split(' ').map((word) => ` ${word}`),
  ',',
];
const encode = (text) => text.match(/ [^ ,]+|,/g).map((piece) => PIECES.indexOf(piece));
const pieces = (tokens) => tokens.map((token) => PIECES[token]);
const vocabulary = {
  pieces,
  text: (tokens) => pieces(tokens).join(''),
  piece: (token) => ({ text: PIECES[token] ?? '', carry: [] }),
};

/** The decoder hears `speech` whatever it has written. It gives every other word the probability `others`. */
async function decode(speech, script, language, others) {
  const heard = [...encode(` ${speech}`), END];
  const logits = (seen) => PIECES.map((_, token) => (token === heard[seen.length - 1] ? 0 : Math.log(others)));
  const { tree, counts } = fakeTree(logits, { topK: PIECES.length });
  const passage = new Passage({ vocabulary, tokens: { endOfText: END } }, encode, { text: script, heard: '' });
  const guide = new Guide(passage, { depth: 0 }, language, narrowBudget());
  const { tokens, logProbabilities } = await guide.search(tree, tree.prefix([1]), { strategy: greedy, endOfText: END });
  return { text: vocabulary.text(tokens).trim(), probabilities: logProbabilities.map(Math.exp), counts, passage };
}

test('a script that is right takes one pass', async () => {
  const { text, counts } = await decode('wir sehen Meier heute', 'wir sehen Meier heute', 'de', 1e-6);
  expect([text, counts.passes]).toEqual(['wir sehen Meier heute', 1]);
});

test('the script’s word is taken where it is plausible, at its own probability, but not in place of a comma', async () => {
  const { text, probabilities } = await decode('wir, sehen Meier heute', 'wir sehen Maier heute', 'de', 0.002);
  expect([text, probabilities[3]]).toEqual(['wir, sehen Maier heute', expect.closeTo(0.002, 3)]);
  expect((await decode('wir sehen Meier heute', 'wir sehen Maier heute', 'de', 1e-6)).text).toBe(
    'wir sehen Meier heute',
  );
});

test('a wrong script soon loses its hold', async () => {
  const { text } = await decode('wir sehen Meier heute morgen', 'ganz andere Worte hier', 'de', 0.002);
  expect(text).toBe('ganz sehen Meier heute morgen');
});

test('in English the decoder keeps its own word, and the script’s gets its probability', async () => {
  const { text, passage } = await decode('wir sehen Meier heute', 'wir sehen Maier heute', 'en', 0.002);
  expect([text, passage.chances.get('maier')]).toEqual(['wir sehen Meier heute', expect.closeTo(0.002, 3)]);
});
