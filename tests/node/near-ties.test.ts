import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tokenDrafter } from '../../src/decoding/drafting/token-drafter.ts';
import { nearTies } from '../../src/decoding/search/near-ties.ts';
import { search } from '../../src/decoding/search/search.ts';
import { chaotic, END, fakeTree, scripted } from '../support/fake-decoder.ts';

const COMMA = 9;
/** Tokens 2 and 8 are one word in two cases. */
const lettersOf = (token) => (token === END || token === COMMA ? '' : String(token === 8 ? 2 : token));

async function run(distribution, drafter = undefined) {
  const { tree, counts } = fakeTree(distribution);
  const result = await search(tree, tree.prefix([1]), { strategy: nearTies(lettersOf), endOfText: END, drafter });
  return { ...result, ...counts };
}

/** After `first` the decoder is lost, and after `second` it is sure. */
const tie = (first, second, chance) =>
  scripted(
    {
      '': { [first]: 1 - chance, [second]: chance },
      [first]: { 4: 0.09, ...Object.fromEntries(Array.from({ length: 14 }, (_, at) => [10 + at, 0.065])) },
      [second]: { 7: 1 },
    },
    24,
  );

test('a word that nearly won is taken if what follows it is likelier', async () => {
  expect((await run(tie(2, 3, 0.4))).tokens).toEqual([3, 7]);
});

test.each([
  ['a word that was far behind', 3, 0.2],
  ['the same word in another case', 8, 0.4],
  ['a punctuation mark', COMMA, 0.4],
])('%s is not followed', async (_, second, chance) => {
  expect((await run(tie(2, second, chance))).tokens).toEqual([2, 4]);
});

test('a text does not win merely by leaving a word out', async () => {
  const table = scripted({ '': { 2: 0.55, 3: 0.45 }, 2: { 3: 0.7, [COMMA]: 0.3 }, '2 3': { 4: 1 }, 3: { 4: 1 } });
  expect((await run(table)).tokens).toEqual([2, 3, 4]);
});

test('where one text catches up with the other, only one goes on', async () => {
  const rest = [3, 4, 5, 6, 7, 10, 11];
  const table = { '': { 2: 0.55, 3: 0.45 }, 2: { 3: 1 } };
  for (let length = 1; length < rest.length; length++) {
    for (const start of [[], [2]]) table[[...start, ...rest.slice(0, length)].join(' ')] = { [rest[length]]: 1 };
  }
  const { tokens, runnersUp } = await run(scripted(table));
  expect([tokens, runnersUp]).toEqual([[2, ...rest], []]);
});

test('a draft changes nothing, and the ties along it share passes', async () => {
  const passes = { plain: 0, drafted: 0 };
  const property = fc.asyncProperty(fc.nat(), fc.nat(4), async (seed, queued) => {
    const plain = await run(chaotic(seed));
    const drafted = await run(chaotic(seed), tokenDrafter(plain.tokens, 30, queued));
    expect([drafted.tokens, drafted.logProbabilities]).toEqual([plain.tokens, plain.logProbabilities]);
    passes.plain += plain.passes;
    passes.drafted += drafted.runs;
  });
  await fc.assert(property, { seed: 7, numRuns: 60 });
  expect(passes.drafted).toBeLessThan(passes.plain / 2);
});
