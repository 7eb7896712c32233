// What the judge learns from: a clip's proposals, their evidence, and what each would do to the clip's errors.

import { errorsIn } from '../../bench/harness/world-words.ts';
import type { Tokenizer } from '../../src/model/tokenizer.ts';
import type { PhraseList } from '../../src/phrases/list.ts';
import type { DecodedTokens } from '../../src/phrases/rescoring/decoded.ts';
import { evidenceFor, scoredEvidence } from '../../src/phrases/rescoring/evidence.ts';
import { priorOdds } from '../../src/phrases/rescoring/judge.ts';
import { proposalsFor } from '../../src/phrases/rescoring/proposals.ts';
import type { Scorer } from '../../src/phrases/rescoring/rescore.ts';
import { unabridged } from '../../src/phrases/sounds/english.ts';
import type { Clip } from './lists.ts';

/** Errors on listed words and on others. LibriSpeech writes titles in full. */
const errorsOf = (text: string, { words }: Clip, listed: ReadonlySet<string>): [number, number] =>
  errorsIn(text.replace(/\bMrs?\b/g, unabridged), words, listed);

/** Which proposals the decoder scores: more than it does in use, by the judge that is there so far. */
const SCORED = { leastOdds: -4, most: 10 };

export async function exampleOf(
  clip: Clip,
  decoded: DecodedTokens,
  { list, listed }: { list: PhraseList; listed: ReadonlySet<string> },
  tokenizer: Tokenizer,
  score: Scorer['score'],
) {
  const found = proposalsFor(decoded, list, tokenizer.encode);
  const evidence = found.proposals.map((proposal) => evidenceFor(proposal, found, decoded, list));
  const odds = evidence.map(priorOdds);
  const least = Math.max(SCORED.leastOdds, odds.toSorted((a, b) => b - a)[SCORED.most] ?? -Infinity);
  const chosen = found.proposals.filter((_, at) => odds[at] > least);
  const scores = await score(chosen);
  const proposals = found.proposals.map((proposal, at) => {
    const { match, change, tokens, ranked } = proposal;
    const text = decoded.text.slice(0, change.from) + change.text + decoded.text.slice(change.to);
    const own = scores[chosen.indexOf(proposal)];
    return {
      phrase: match.spelling.text,
      range: [match.from, match.to, change.from, change.to],
      rows: tokens.length + Number(ranked === undefined),
      evidence: evidence[at],
      scored: own && scoredEvidence(proposal, own, decoded),
      errors: errorsOf(text, clip, listed),
    };
  });
  const [errors, words] = [decoded.text, ''].map((text) => errorsOf(text, clip, listed));
  return { id: clip.id, text: decoded.text, words, errors, proposals };
}
