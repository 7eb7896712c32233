// Puts listed phrases into a search's result, where the decoder finds that they fit.

import type { Model } from '../../model/model.ts';
import type { Tokenizer } from '../../model/tokenizer.ts';
import type { PhraseList } from '../../phrases/list.ts';
import { DecodedTokens } from '../../phrases/rescoring/decoded.ts';
import type { Proposal } from '../../phrases/rescoring/proposals.ts';
import { rescore, type Scorer } from '../../phrases/rescoring/rescore.ts';
import { Prefix } from '../search/prefix.ts';
import type { PrefixTree } from '../search/prefix-tree.ts';
import { type ScoredBranch, scoreBranches } from '../search/score-branches.ts';
import type { Hypothesis } from '../search/search.ts';

type Speller = Pick<Model, 'vocabulary' | 'tokens'>;

/** The prefix that each token follows, and then the one that the end mark follows. */
const stepsOf = ({ prefix, tokens }: Hypothesis): Prefix[] => prefix.path().slice(-1 - tokens.length);

/** For a hypothesis that has come to its end mark. */
export function decodedTokensOf(hypothesis: Hypothesis, model: Speller, language: string): DecodedTokens {
  const choices = stepsOf(hypothesis).map((step) => step.choices ?? []);
  const [{ logProbabilities }, tokens] = [hypothesis, [...hypothesis.tokens, model.tokens.endOfText]];
  return new DecodedTokens({ tokens, logProbabilities, choices, language }, model.vocabulary);
}

/** Scores proposals for the result of the tree's last search. It keeps each one's rows in `scored`. */
export function scorerFor(
  tree: PrefixTree,
  hypothesis: Hypothesis,
  scored = new Map<Proposal, ScoredBranch>(),
): Scorer {
  const steps = stepsOf(hypothesis);
  const branchOf = ({ first, tokens, next }: Proposal) => ({ from: steps[first], tokens: [...tokens, next] });
  return {
    rows: tree.freeSlots,
    fits: (proposal) => branchOf(proposal).tokens.length <= tree.positionsAfter(steps[proposal.first]),
    async score(proposals) {
      const branches = await scoreBranches(tree, proposals.map(branchOf));
      for (const [at, proposal] of proposals.entries()) scored.set(proposal, branches[at]);
      return branches.map(({ logProbabilities }) => logProbabilities);
    },
  };
}

/** A path outside the tree, through rows that were decoded in other company. That is near enough for timing words. */
function joined(start: Prefix, rows: readonly Prefix[]): Prefix {
  return rows.reduce(
    (last, { token, slot, choices }) => Object.assign(new Prefix(token, last), { slot, choices }),
    start,
  );
}

/**
 * The result of the tree's last search, with the phrases that were misheard in it. Its mean score stays the same, since
 * a name that is unlikely to Whisper is no reason for a retry.
 */
export async function withPhrases(
  hypothesis: Hypothesis,
  { tree, model, language }: { tree: PrefixTree; model: Speller; language: string },
  { list, tokenizer }: { list: PhraseList; tokenizer: Pick<Tokenizer, 'encode'> },
): Promise<Hypothesis> {
  const [start, ...rows] = stepsOf(hypothesis);
  if (hypothesis.ending !== 'end' || ![start, ...rows].every(({ choices }) => choices)) return hypothesis;
  const scored = new Map<Proposal, ScoredBranch>();
  const decoded = decodedTokensOf(hypothesis, model, language);
  const accepted = await rescore(decoded, list, tokenizer, scorerFor(tree, hypothesis, scored));
  if (accepted.length === 0) return hypothesis;
  const logProbabilities = [...hypothesis.logProbabilities];
  for (const proposal of accepted.toReversed()) {
    const [{ first, end, tokens }, branch] = [proposal, scored.get(proposal) as ScoredBranch];
    rows.splice(first, end - first, ...branch.rows.slice(0, tokens.length));
    logProbabilities.splice(first, end - first, ...branch.logProbabilities.slice(0, tokens.length));
  }
  const total = (hypothesis.total * logProbabilities.length) / hypothesis.logProbabilities.length;
  return {
    ...hypothesis,
    prefix: joined(start, rows),
    tokens: rows.map(({ token }) => token),
    logProbabilities,
    total,
  };
}
