import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { WIDE } from '../../src/decoding/drafting/budget.ts';
import { Sketch } from '../../src/decoding/drafting/sketch.ts';
import { SketchDrafter } from '../../src/decoding/drafting/sketch-drafter.ts';
import { sketchReaderOf } from '../../src/decoding/drafting/sketcher.ts';
import { search } from '../../src/decoding/search/search.ts';
import { greedy } from '../../src/decoding/search/strategies.ts';
import { MISMATCH } from '../../src/decoding/thresholds.ts';
import {
  blankStretches,
  sketchedWords,
  sketchMismatch,
  skippedStretches,
} from '../../src/decoding/window/sketch-mismatch.ts';
import { tokenizerFor } from '../../src/model/tokenizer.ts';
import { collapseBlanks } from '../../src/ops/host.ts';
import { readSafetensors } from '../../src/pack/safetensors.ts';
import { fakeTree } from '../support/fake-decoder.ts';
import { vocabularyOf } from '../support/vocabulary.ts';
import { spoken } from '../support/words.ts';

const END_OF_TEXT = 50257;
const open = (path) => readSafetensors(new Uint8Array(readFileSync(path)), path);
const file = open('adapters/base/sketcher.safetensors');
const tokenizer = await tokenizerFor({
  vocabulary: vocabularyOf('base', END_OF_TEXT),
  tokens: { endOfText: END_OF_TEXT },
});
const reader = sketchReaderOf(file, tokenizer);
const read = (data) => {
  const width = file.metadata.alphabet.length + 1;
  return new Sketch(collapseBlanks({ rows: data.length / width, width, data }), reader);
};
const closeTo = (values) => values.map((value) => expect.closeTo(value, 2));

describe("given PyTorch's probabilities, as the training code does", () => {
  const parity = open('tests/fixtures/adapters/parity.safetensors');
  const fact = (name) => JSON.parse(parity.metadata[name]);
  const sketch = read(parity.floats('log_probabilities').map(Math.exp));

  test('it reads the same spellings', () => {
    const words = sketch.words.map(({ start, end, spellings: [best] }) => [start, end, best.text, best.probability]);
    expect(words).toEqual(
      fact('words').map(({ start, end, spellings: [[text, p]] }) => [start, end, text, ...closeTo([p])]),
    );
  });

  test('it gives the ranker the same features, and proposes the same chain', () => {
    const proposer = sketch.proposer();
    const { tokens, features } = fact('first_candidates');
    const candidates = proposer.candidates(proposer.root).sort((a, b) => a.child.token - b.child.token);
    expect(candidates.map(({ child }) => child.token)).toEqual(tokens);
    expect(candidates.map((candidate) => [...candidate.features])).toEqual(features.map(closeTo));
    const chain = proposer.chain(proposer.root, 12);
    expect(
      chain.map(({ token, probability, alignment }) => [
        token,
        probability,
        alignment.anchor,
        alignment.cost,
        alignment.boundaryCost,
      ]),
    ).toEqual(fact('chain').map(closeTo));
  });
});

/** A sure sketch of a text, spoken at half a second a word. */
function sketchOf(text) {
  const symbols = ['', ...file.metadata.alphabet];
  const frames = text.split(' ').flatMap((word) =>
    [...` ${word}`]
      .flatMap((letter) => [letter, ''])
      .concat(Array(25).fill(''))
      .slice(0, 25),
  );
  return read(Float32Array.from(frames.flatMap((letter) => symbols.map((symbol) => Number(symbol === letter)))));
}

const SAID =
  'The old man walked down to the river early that morning and watched the boats until his daughter called him home.';
const without = (from, to) => spoken(SAID).filter((_, index) => index < from || index >= to);

describe('mismatch', () => {
  const sketched = (text) => sketchedWords(sketchOf(text), 0);
  const mismatch = (text, words) => sketchMismatch(sketched(text), words);

  test('misspellings are no mismatch', () => {
    const misspelled = SAID.replace('daughter', 'dotter').replace('early that', 'erlythat er');
    expect(mismatch(misspelled, spoken(SAID))).toBeLessThan(MISMATCH.letters / 2);
  });

  test('long words are no mismatch, though each ends a little sooner in the text than in the sketch', () => {
    const said = 'The crucifixion commemorated extraordinary difficulties.';
    const early = spoken(said).map((word) => ({ ...word, start: word.start - 0.1, end: word.end - 0.1 }));
    expect(mismatch(said, early)).toBeLessThan(MISMATCH.letters / 2);
  });

  test('skipped speech is one', () => {
    expect(mismatch(SAID, without(3, 7))).toBeGreaterThan(MISMATCH.letters);
    expect(mismatch(SAID, without(7, 14))).toBeGreaterThan(MISMATCH.letters);
  });

  test('six short words that were skipped are one', () => {
    const words = spoken('Well so I am in it now and then').toSpliced(1, 6);
    expect(mismatch('Well so I am in it now and then', words)).toBeGreaterThan(MISMATCH.letters);
  });

  test.each([
    ['seventeen percent thirteen percent seventy three percent', '17%, 13%, 73%'],
    ['double you double you double you dot example dot com', 'www.example.com'],
  ])('"%s" is not skipped where the text has %s', (said, written) => {
    const pace = said.split(' ').length / written.split(' ').length;
    const words = spoken(written).map((word) => ({ ...word, start: word.start * pace, end: word.end * pace }));
    expect(mismatch(said, words)).toBeLessThan(MISMATCH.letters);
  });

  test('invented speech is one, but a few words that the sketch lacks are not', () => {
    const invented = spoken(`${SAID} Thank you for watching and please subscribe.`);
    expect(mismatch(SAID, invented)).toBeGreaterThan(MISMATCH.letters);
    expect(mismatch(SAID, spoken(`${SAID} It has been like that.`))).toBeLessThan(MISMATCH.letters);
  });

  test('two skips close together are one stretch to warn of, and two to decode alone', () => {
    const words = spoken(SAID).toSpliced(12, 4).toSpliced(3, 4);
    const wordsIn = ({ start, end }) => [Math.round(2 * start), Math.round(2 * end)];
    expect(skippedStretches(sketched(SAID), words).map(wordsIn)).toEqual([[3, 16]]);
    expect(blankStretches(sketched(SAID), words).map(wordsIn)).toEqual([
      [3, 7],
      [12, 16],
    ]);
    expect(blankStretches(sketched(SAID), without(8, 10))).toEqual([]);
  });
});

describe('drafting from a sketch', () => {
  async function passesFor(text) {
    const truth = [...tokenizer.encode(` ${text}`), END_OF_TEXT];
    const { tree, counts } = fakeTree((tokens) => ({ [truth[tokens.length - 1] ?? END_OF_TEXT]: 0 }), { topK: 1 });
    const drafter = new SketchDrafter(sketchOf(SAID).proposer(), WIDE);
    const { tokens } = await search(tree, tree.prefix([1]), { strategy: greedy, endOfText: END_OF_TEXT, drafter });
    expect(tokens).toEqual(truth.slice(0, -1));
    return counts.passes;
  }

  test('a right sketch takes one pass', async () => expect(await passesFor(SAID)).toBe(1));

  test('the draft finds its place again after a word that it lacks, and after skipped speech', async () => {
    expect(await passesFor(SAID.replace('river', 'stream'))).toBeLessThanOrEqual(4);
    expect(await passesFor(SAID.replace('early that morning and ', ''))).toBeLessThanOrEqual(5);
  });
});
