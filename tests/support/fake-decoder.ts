import { PrefixTree } from '../../src/decoding/search/prefix-tree.ts';
import { nextPass } from '../../src/ops/follow-up.ts';

export const END = 0;

/**
 * A tree over a decoder that keeps a cache by slot, as the back ends do. `distribution` maps the tokens that a row can
 * see, and the row itself, to the logits of the next one, as an array or by token.
 */
export function fakeTree(distribution, limits = {}) {
  const cache = new Map();
  const counts = { runs: 0, passes: 0, highestSlot: 0 };
  const decode = ({ rows, scored, topK }) => {
    counts.passes++;
    for (const row of rows) cache.set(row.slot, row);
    counts.highestSlot = Math.max(counts.highestSlot, ...cache.keys());
    const data = rows.slice(-scored).flatMap((row) => {
      const seen = row.visible.map((slot) => cache.get(slot));
      const logits = distribution(
        seen.map(({ token }) => token),
        row,
      );
      const logTotal = Math.log(Object.values(logits).reduce((sum, logit) => sum + Math.exp(logit), 0));
      const best = Object.keys(logits)
        .map(Number)
        .sort((a, b) => logits[b] - logits[a])
        .slice(0, topK);
      return [...best, ...best.map((token) => logits[token] - logTotal), logits[row.probe] - logTotal];
    });
    return { rows: scored, width: 2 * topK + 1, data: Float32Array.from(data) };
  };
  const run = async (first, { followUps = [] }) => {
    counts.runs++;
    const passes = [{ pass: first, choices: decode(first) }];
    for (const followUp of followUps) {
      const pass = nextPass(passes.at(-1).pass, passes.at(-1).choices, followUp);
      passes.push({ pass, choices: decode(pass) });
    }
    return { passes };
  };
  return { tree: new PrefixTree(run, { slots: 2304, positions: 448, topK: 6, ...limits }), counts };
}

/** Logits that depend on every token seen, in order, with the end growing likelier. */
export function chaotic(seed, vocabulary = 8) {
  return (tokens) => {
    let state = tokens.reduce((hash, token) => Math.imul(hash ^ (token + 1), 0x9e3779b1) >>> 1, seed);
    return Array.from({ length: vocabulary }, (_, token) => {
      state = (Math.imul(state, 1103515245) + 12345) >>> 1;
      return (state / 2 ** 31) * 4 + (token === END ? tokens.length * 0.15 - 4 : 0);
    });
  };
}

/** Logits from a table of `{ 'tokens so far': { token: probability } }`. Anything unlisted ends. */
export function scripted(table, vocabulary = 12) {
  return (tokens) => {
    const next = table[tokens.slice(1).join(' ')] ?? { [END]: 1 };
    return Array.from({ length: vocabulary }, (_, token) => Math.log(next[token] ?? 1e-12));
  };
}
