import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { tokenDrafter } from '../../src/decoding/drafting/token-drafter.ts';
import { hasRepeats, isLooping } from '../../src/decoding/repetition.ts';
import { search } from '../../src/decoding/search/search.ts';
import { beamSearch, greedy } from '../../src/decoding/search/strategies.ts';
import { startBias } from '../../src/phrases/boost/trie-bias.ts';
import { PhraseLists } from '../../src/phrases/lists.ts';
import { packPhrases } from '../../src/phrases/packed.ts';
import { chaotic, END, fakeTree, scripted } from '../support/fake-decoder.ts';

async function run(distribution, options = {}, limits = {}) {
  const { tree, counts } = fakeTree(distribution, limits);
  const result = await search(tree, tree.prefix([1]), { strategy: greedy, endOfText: END, ...options });
  return { ...result, ...counts };
}

function plainGreedy(distribution) {
  for (const tokens = [1]; ; ) {
    const logits = distribution(tokens);
    const best = logits.indexOf(Math.max(...logits));
    if (best === END) return tokens.slice(1);
    tokens.push(best);
  }
}

const seeded = { seed: 7, numRuns: 40 };

describe('the decode loop', () => {
  test('greedy search equals taking the best token each time, at one pass a token', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const { tokens, passes } = await run(chaotic(seed));
        expect(tokens).toEqual(plainGreedy(chaotic(seed)));
        expect(passes).toBe(tokens.length + 1);
      }),
      seeded,
    ));

  test('queued passes change nothing but how often the search waits', () =>
    fc.assert(
      fc.asyncProperty(
        fc.nat(),
        fc.array(fc.nat(7), { maxLength: 9 }),
        fc.integer({ min: 8, max: 60 }),
        async (seed, earlier, positions) => {
          const plain = await run(chaotic(seed), {}, { positions });
          const queued = await run(chaotic(seed), { drafter: tokenDrafter(earlier, 5, 3) }, { positions });
          expect([queued.tokens, queued.logProbabilities]).toEqual([plain.tokens, plain.logProbabilities]);
          if (plain.passes > 4 && positions > 50) expect(queued.runs).toBeLessThan(plain.runs / 2);
        },
      ),
      seeded,
    ));

  test('no draft, however wrong, changes the result', () => {
    const chains = fc.array(fc.array(fc.integer({ min: 0, max: 7 }), { maxLength: 40 }), { maxLength: 4 });
    return fc.assert(
      fc.asyncProperty(
        fc.nat(),
        fc.integer({ min: 1, max: 4 }),
        fc.infiniteStream(chains),
        async (seed, beams, drafts) => {
          const strategy = beams > 1 ? beamSearch(beams) : greedy;
          const drafter = {
            draft: (prefix) => {
              const chains = drafts.next().value;
              const canvases = chains.map((chain) => ({
                after: prefix,
                cells: chain.slice(0, 9).map((token) => ({ token, kind: 1 })),
              }));
              return { prefixes: chains.flatMap((chain) => prefix.chain(chain)), canvases };
            },
          };
          const plain = await run(chaotic(seed), { strategy });
          const drafted = await run(chaotic(seed), { strategy, drafter });
          expect(drafted.tokens).toEqual(plain.tokens);
          expect(drafted.logProbabilities).toEqual(plain.logProbabilities);
          expect(drafted.passes).toBeLessThanOrEqual(plain.passes);
        },
      ),
      seeded,
    );
  });

  test('each beam gets a draft, so that a text which they share takes few passes', async () => {
    // Two doubts at the start, and then every beam goes on alike.
    const text = Array.from({ length: 30 }, (_, at) => 2 + ((5 * at) % 37));
    const distribution = ({ length }) => {
      const best = text[length - 1] ?? END;
      return Array.from({ length: 40 }, (_, token) =>
        token === best ? 20 : token === 1 && length < 3 ? 19 : -token - length,
      );
    };
    const plain = await run(distribution, { strategy: beamSearch(4) });
    const drafted = await run(distribution, { strategy: beamSearch(4), drafter: tokenDrafter(text, 63) });
    expect([drafted.tokens, drafted.logProbabilities]).toEqual([text, plain.logProbabilities]);
    expect([plain.passes, drafted.passes <= 6]).toEqual([31, true]);
  });

  test('with phrases, a draft changes nothing, and the deviations along it share passes', async () => {
    const passes = { plain: 0, drafted: 0 };
    const words = fc.array(fc.stringMatching(/^[b-g]{2,4}$/), { minLength: 10, maxLength: 40, size: 'max' });
    const speller = {
      piece: (token) => ({ text: token % 2 ? ` ${'abcdefgh'[token]}` : 'abcdefgh'[token], carry: [] }),
    };
    const property = fc.asyncProperty(fc.nat(), words, async (seed, phrases) => {
      const { index } = await new PhraseLists().get(await packPhrases(phrases));
      const bias = startBias({ index, crowding: 0 }, speller, END);
      const plain = await run(chaotic(seed), { bias });
      const drafted = await run(chaotic(seed), { bias, drafter: tokenDrafter(plain.tokens, 30) });
      expect([drafted.tokens, drafted.logProbabilities]).toEqual([plain.tokens, plain.logProbabilities]);
      passes.plain += plain.passes;
      passes.drafted += drafted.passes;
    });
    await fc.assert(property, seeded);
    expect(passes.drafted).toBeLessThan(passes.plain / 2);
  });

  test('an earlier transcript costs one pass, and one more for each slip in it', async () => {
    const truth = Array.from({ length: 20 }, (_, index) => index + 1);
    const counting = (tokens) =>
      Array.from({ length: 30 }, (_, token) => (token === (truth[tokens.length - 1] ?? END) ? 9 : 0));
    const passesWith = async (earlier) => (await run(counting, { drafter: tokenDrafter(earlier, 63) })).passes;
    expect(await passesWith(truth)).toBe(1);
    expect(await passesWith(truth.with(5, 29))).toBe(2);
    expect(await passesWith(truth.slice(0, -2))).toBe(3);
  });

  test('beams find the likelier text behind a less likely first token', async () => {
    const table = scripted({ '': { 2: 0.6, 3: 0.4 }, 2: { 4: 0.35, 5: 0.33, 6: 0.32 }, 3: { 7: 1 } });
    expect((await run(table)).tokens).toEqual([2, 4]);
    expect((await run(table, { strategy: beamSearch(3) })).tokens).toEqual([3, 7]);
  });

  test('slots of rejected drafts are used again', async () => {
    const drafter = { draft: (prefix) => ({ prefixes: prefix.chain(Array(60).fill(7)) }) };
    const { tokens, highestSlot } = await run(chaotic(3), { drafter });
    expect(highestSlot).toBeLessThan(tokens.length + 130);
  });

  test('a decoder that never ends stops at its last position', async () => {
    const endless = (tokens) => chaotic(5)(tokens).with(END, -50);
    const drafter = { draft: (prefix) => ({ prefixes: prefix.chain(Array(60).fill(7)) }) };
    const { ending, prefix } = await run(endless, { drafter }, { positions: 100 });
    expect([ending, prefix.position]).toEqual(['limit', 99]);
  });

  test('eight endless beams stay within the cache', async () => {
    const endless = (tokens) => chaotic(5, 12)(tokens.slice(0, 3).concat(tokens.length)).with(END, -50);
    const { highestSlot } = await run(endless, { strategy: beamSearch(8) }, { slots: 700, positions: 200, topK: 10 });
    expect(highestSlot).toBeLessThan(700);
  });

  test('a loop is cut short, and a retry can break out of it', async () => {
    const stuck = (tokens) =>
      Array.from({ length: 8 }, (_, token) => (token === 2 + (tokens.length % 2) ? 9 : token === END ? 5 : 0));
    expect(await run(stuck)).toMatchObject({ ending: 'loop', passes: 49 });
    const retried = await run(stuck, { breaksLoops: true });
    expect([retried.ending, retried.tokens.length]).toEqual(['end', 15]);
  });
});

test('a sentence said five times has repeats, and is no loop', () => {
  const sentence = [1, 2, 3, 4, 5, 6];
  const times = (count) => [9, ...Array(count).fill(sentence).flat()];
  expect(
    [1, 2, 5, 8].map((count) => [
      hasRepeats(times(count).map((id) => ({ text: String(id) }))),
      isLooping(times(count)),
    ]),
  ).toEqual([
    [false, false],
    [true, false],
    [true, false],
    [true, true],
  ]);
});
