import { GREATEST_BONUS } from '../../phrases/entries.ts';
import { DEVIATION } from '../thresholds.ts';
import { type Hypothesis, type Strategy, scoreOf } from './search.ts';

const settledScore = ({ total, bias }: Hypothesis): number => total + bias.earned;
/** In a long list some phrase starts with nearly every word, so a deviation counts only those that it set out for. */
const bestPossible = ({ total, bias, deviation }: Hypothesis): number =>
  total + bias.earned + (deviation ? bias.potentialFrom(deviation.length) : bias.potential);

const endOf = ({ tokens }: Hypothesis): string => tokens.slice(-DEVIATION.rejoinedTokens).join();

/** Two hypotheses that have come back to the same words will go on alike. */
function rejoined(a: Hypothesis, b: Hypothesis): boolean {
  const sameEnd = endOf(a) === endOf(b);
  return sameEnd && a.ending === b.ending && a.bias.potential === b.bias.potential;
}

/** The best hypothesis by what it has earned, and a few others that could come within `margin` of it. */
export function keepWithin(margin: number, candidates: Hypothesis[], ended: readonly Hypothesis[]): Hypothesis[] {
  const plain = candidates.reduce((best, next) => (settledScore(next) > settledScore(best) ? next : best));
  const bar = Math.max(settledScore(plain), ...ended.map(settledScore)) - margin;
  const kept: Hypothesis[] = [];
  for (const candidate of candidates) {
    const hasRoom = kept.length < DEVIATION.most && !kept.some((other) => rejoined(other, candidate));
    if (bestPossible(candidate) > bar && (candidate === plain || hasRoom)) kept.push(candidate);
  }
  return kept;
}

/** Takes the likeliest token, and tries another only where it leads into a phrase whose bonus could pay for it. */
export const greedy: Strategy = {
  follows({ prefix: { choices = [] }, bias: before }, rank, biasAfter) {
    if (rank === 0) return true;
    const regret = choices[0].logProbability - choices[rank].logProbability;
    if (regret > before.potential + GREATEST_BONUS) return false;
    const bias = biasAfter();
    return bias.potential + bias.earned - before.earned > regret + DEVIATION.leastGain;
  },
  prune: (candidates, ended) => keepWithin(DEVIATION.margin, candidates, ended),
  finalScore: (hypothesis) => settledScore(hypothesis) - penalty(hypothesis),
};

/** Whisper's beam search: it stops when `beams` hypotheses have ended, and takes the best mean score. */
export function beamSearch(beams: number): Strategy {
  return {
    hasBeams: true,
    follows: (_from, rank, biasAfter) => rank <= beams || biasAfter().potential > 0,
    prune(candidates, ended) {
      const kept: Hypothesis[] = [];
      let live = 0;
      for (const candidate of candidates) {
        if (live === beams) break;
        kept.push(candidate);
        if (!candidate.ending) live++;
      }
      return ended.length + kept.length - live >= beams ? kept.filter(({ ending }) => ending) : kept;
    },
    finalScore: (hypothesis) =>
      scoreOf(hypothesis) / Math.max(1, hypothesis.logProbabilities.length) - penalty(hypothesis),
  };
}

/** A loop is very probable token by token, and must still lose to any text that ends. */
function penalty({ ending }: Hypothesis): number {
  return ending === 'end' ? 0 : 1000;
}
