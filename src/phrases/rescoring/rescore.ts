// Has the decoder score listed phrases in the places of a decoded text that sound like them.

import type { Tokenizer } from '../../model/tokenizer.ts';
import { hasUnspacedScript } from '../../transcript/join.ts';
import { oddsOfBoost } from '../entries.ts';
import type { PhraseList } from '../list.ts';
import { overlaps } from '../sounds/reading.ts';
import type { DecodedTokens } from './decoded.ts';
import { type Evidence, evidenceFor, scoredEvidence } from './evidence.ts';
import { finalOdds, priorOdds } from './judge.ts';
import { type Proposal, proposalsFor } from './proposals.ts';

/**
 * The log-odds that a proposal needs to be scored, and then to be accepted. The second is above 0 because the judge
 * learnt from speech that is full of listed names.
 */
const LEAST_ODDS = { prior: -2, final: 0.7 };
/** The rows that a window may spend. */
const ROWS = { perToken: 1, besides: 24 };
/**
 * Whisper underrates rare names, but not numbers or common words. So however well the rest of a phrase fits, the odds
 * of changing a number, or of writing a word that is one token, exceed Whisper's own by at most so many nats.
 */
const MOST_BONUS = { digits: 3, common: 7 };

/** The decoder, as rescoring needs it. */
export interface Scorer {
  /** How many rows it has room for. */
  readonly rows: number;
  /** Whether it has positions for a proposal's tokens. */
  fits(proposal: Proposal): boolean;
  /** For each proposal, the log-probabilities of its tokens and of the next one. */
  score(proposals: readonly Proposal[]): Promise<number[][]>;
}

const digitsOf = (text: string): string => text.replace(/\D/g, '');

function mostBonusOf({ change }: Proposal, { text }: DecodedTokens, encode: Tokenizer['encode']): number {
  const [old, fresh] = [digitsOf(text.slice(change.from, change.to)), digitsOf(change.text)];
  if (old !== '' && fresh !== '' && old !== fresh) return MOST_BONUS.digits;
  const tokens = encode(hasUnspacedScript(change.text) ? change.text : ` ${change.text}`);
  return tokens.length <= change.text.split(' ').length ? MOST_BONUS.common : Infinity;
}

/** Whether either changes words that the other needs. */
const conflict = (a: Proposal, b: Proposal): boolean =>
  overlaps(a.change, b.match) || overlaps(b.change, a.match) || (a.first < b.end && b.first < a.end);

/** The judge saw few cases in which Whisper was sure of a wrong spelling, so a very promising proposal is always scored. */
const oddsBefore = ({ match, promise }: Proposal, evidence: Evidence): number =>
  Math.max(priorOdds(evidence) + oddsOfBoost(match.spelling.boost), promise + LEAST_ODDS.prior);

/** The proposals that are worth their rows, best first. */
function worthScoring(all: { proposal: Proposal; evidence: Evidence }[], decoded: DecodedTokens, scorer: Scorer) {
  let rows = Math.min(scorer.rows, ROWS.besides + ROWS.perToken * decoded.starts.length);
  return all
    .map((own) => ({ ...own, odds: oddsBefore(own.proposal, own.evidence) }))
    .filter(({ odds, proposal }) => odds > LEAST_ODDS.prior && scorer.fits(proposal))
    .sort((a, b) => b.odds - a.odds)
    .filter(({ proposal: { tokens } }) => {
      rows -= tokens.length + 1;
      return rows >= 0;
    });
}

/** The changes to make to a text, in its order. */
export async function rescore(
  decoded: DecodedTokens,
  list: PhraseList,
  { encode }: Pick<Tokenizer, 'encode'>,
  scorer: Scorer,
): Promise<Proposal[]> {
  const found = proposalsFor(decoded, list, encode);
  const all = found.proposals.map((proposal) => ({ proposal, evidence: evidenceFor(proposal, found, decoded, list) }));
  const chosen = worthScoring(all, decoded, scorer);
  const scores = await scorer.score(chosen.map(({ proposal }) => proposal));
  const judged = chosen.map(({ proposal, evidence }, at) => {
    const scored = scoredEvidence(proposal, scores[at], decoded);
    const most = scored.gain + mostBonusOf(proposal, decoded, encode);
    const odds = Math.min(most, finalOdds({ ...evidence, ...scored })) + oddsOfBoost(proposal.match.spelling.boost);
    return { proposal, odds };
  });
  const accepted: Proposal[] = [];
  for (const { proposal, odds } of judged.sort((a, b) => b.odds - a.odds)) {
    if (odds > LEAST_ODDS.final && !accepted.some((other) => conflict(proposal, other))) accepted.push(proposal);
  }
  return accepted.sort((a, b) => a.first - b.first);
}
