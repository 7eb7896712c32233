import { expect, test } from 'vitest';
import { MaskDrafter } from '../../src/decoding/diffusion/mask-drafter.ts';
import { PredictionPool } from '../../src/decoding/diffusion/prediction-pool.ts';
import { search } from '../../src/decoding/search/search.ts';
import { beamSearch, greedy } from '../../src/decoding/search/strategies.ts';
import { chaotic, END, fakeTree } from '../support/fake-decoder.ts';

const TEXT = Array.from({ length: 48 }, (_, at) => at + 1);
const WRONG = 100;

async function decode(distribution, rows, limits, strategy = greedy) {
  const { tree, counts } = fakeTree(distribution, limits);
  const drafter = rows ? new MaskDrafter(rows, END) : undefined;
  const { tokens } = await search(tree, tree.prefix([7]), { strategy, endOfText: END, drafter });
  return { tokens, ...counts };
}

/** Follows TEXT by position. A mask gives the right token the probability `right`, and a wrong one the rest. */
const denoiser = (right) => (_, row) => {
  const logits = Array(2 * WRONG).fill(-30);
  logits[TEXT[row.position] ?? END] = row.kind ? Math.log(right) : 0;
  if (row.kind) logits[WRONG + row.position] = Math.log(1 - right);
  return logits;
};

test('right masks give four tokens a pass', async () => {
  expect(await decode(denoiser(0.99), 64)).toMatchObject({ tokens: TEXT, passes: 13 });
});

test('a tree also finds tokens that the masks put second', async () => {
  const { tokens, passes } = await decode(denoiser(0.4), 64);
  expect([tokens, passes < TEXT.length / 3]).toEqual([TEXT, true]);
});

test.each([2, 5, 64])('drafts of %i rows change no text, up to the last position', async (rows) => {
  for (let seed = 0; seed < 20; seed++) {
    const limits = { positions: seed % 2 ? 448 : 9 };
    expect((await decode(chaotic(seed), rows, limits)).tokens).toEqual((await decode(chaotic(seed), 0, limits)).tokens);
  }
});

test('beams find the same text with drafts, in fewer passes', async () => {
  const doubtful = (tokens, row) => denoiser(0.6)(tokens, { ...row, kind: 3 });
  const [drafted, plain] = await Promise.all([64, 0].map((rows) => decode(doubtful, rows, {}, beamSearch(3))));
  expect([drafted.tokens, drafted.passes < 0.6 * plain.passes]).toEqual([plain.tokens, true]);
});

test('masks count among the rows of a pass', async () => {
  const { tree } = fakeTree(denoiser(0.6));
  const [drafter, start] = [new MaskDrafter(9, END), tree.prefix([7])];
  await tree.score([start], drafter.draft(start, []));
  const { prefixes, canvases } = drafter.draft(start.child(1), [1]);
  expect([prefixes.length > 2, prefixes.length + canvases.flatMap(({ cells }) => cells).length]).toEqual([true, 9]);
});

test('what Whisper said after the same token in a wrong text outweighs a mask', () => {
  const pool = new PredictionPool();
  const sure = (token) => [{ token, logProbability: 0 }];
  pool.add({ text: [1], masks: 1, choices: sure(8) });
  pool.add({ text: [4, 5, 2], masks: 0, choices: sure(3) });
  pool.add({ text: [4, 5, 6], masks: 0, choices: sure(9) });
  const guesses = pool.guessesAfter([1, 2]).sort((a, b) => b.probability - a.probability);
  expect(guesses.map(({ token }) => token)).toEqual([3, 8]);
});
