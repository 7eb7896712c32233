import { MAX_SCORED_ROWS } from '../../ops/ops.ts';
import { Prefix } from './prefix.ts';
import type { PrefixTree } from './prefix-tree.ts';

/** Tokens that might come after a scored prefix. */
export interface Branch {
  from: Prefix;
  tokens: readonly number[];
}

export interface ScoredBranch {
  /** Of each token, wherever it ranks. */
  logProbabilities: number[];
  /** One for each token but the last. They last until the tree's next search. */
  rows: Prefix[];
}

/** A prefix outside the tree, whose row reports the probability of `probe`. */
function probing(token: number, parent: Prefix | undefined, probe: number): Prefix {
  return Object.assign(new Prefix(token, parent), { probe });
}

/** The tree must have free slots and positions for all the tokens. */
export async function scoreBranches(tree: PrefixTree, branches: readonly Branch[]): Promise<ScoredBranch[]> {
  const plans = branches.map(({ from, tokens }) => {
    const ranked = from.choices?.find(({ token }) => token === tokens[0])?.logProbability;
    const twin = Object.assign(probing(from.token, from.parent, tokens[0]), { filter: from.filter });
    const rows: Prefix[] = [];
    for (const [at, token] of tokens.slice(0, -1).entries())
      rows.push(probing(token, rows.at(-1) ?? from, tokens[at + 1]));
    return { ranked, twin, rows };
  });
  const needed = plans.flatMap(({ ranked, twin, rows }) => (ranked === undefined ? [twin, ...rows] : rows));
  for (let at = 0; at < needed.length; at += MAX_SCORED_ROWS) await tree.score(needed.slice(at, at + MAX_SCORED_ROWS));
  const scoreOf = ({ probeLogProbability = -Infinity }: Prefix): number => probeLogProbability;
  return plans.map(({ ranked, twin, rows }) => ({
    logProbabilities: [ranked ?? scoreOf(twin), ...rows.map(scoreOf)],
    rows,
  }));
}
