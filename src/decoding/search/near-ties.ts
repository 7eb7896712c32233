// Greedy search that also follows a second word where Whisper nearly chose it, until the two texts meet again.
import { NEAR_TIE } from '../thresholds.ts';
import type { Hypothesis, Strategy } from './search.ts';
import { greedy, keepWithin } from './strategies.ts';

/** The score of a hypothesis's first tokens. Without the bonus for each, the text that leaves a word out would win. */
const scoreUpTo = ({ logProbabilities, bias }: Hypothesis, length: number): number =>
  logProbabilities.slice(0, length).reduce((sum, own) => sum + own + NEAR_TIE.tokenBonus, bias.earned);

/**
 * If `ahead` has had the last token of `behind` since the two parted, they have reached the same place in the speech
 * and will go on alike. This gives the one that was less likely up to there.
 */
function loserOf(behind: Hypothesis, ahead: Hypothesis): Hypothesis | undefined {
  if (behind === ahead || behind.ending || ahead.ending) return undefined;
  if (behind.bias.potential !== ahead.bias.potential) return undefined;
  const { tokens } = behind;
  const parted = tokens.findIndex((token, at) => token !== ahead.tokens[at]);
  const met = ahead.tokens.lastIndexOf(tokens[tokens.length - 1]);
  if (met < Math.max(parted, tokens.length - 1 - NEAR_TIE.mostAhead)) return undefined;
  return scoreUpTo(behind, tokens.length) >= scoreUpTo(ahead, met + 1) ? ahead : behind;
}

/** `lettersOf` gives a token's text without case, spaces or punctuation. A tie that only those decide is left alone. */
export function nearTies(lettersOf: (token: number) => string): Strategy {
  return {
    follows(from, rank, biasAfter) {
      const { 0: best, [rank]: other } = from.prefix.choices ?? [];
      if (rank > 0 && best.logProbability - other.logProbability < NEAR_TIE.regret) {
        const [first, second] = [lettersOf(best.token), lettersOf(other.token)];
        if (first && second && first !== second) return true;
      }
      return greedy.follows(from, rank, biasAfter);
    },
    prune(candidates, ended) {
      const left = new Set(candidates);
      for (const behind of left) {
        for (const ahead of left) {
          const loser = left.has(behind) && loserOf(behind, ahead);
          if (loser) left.delete(loser);
        }
      }
      return keepWithin(NEAR_TIE.margin, [...left], ended);
    },
    finalScore: (hypothesis) => greedy.finalScore(hypothesis) + NEAR_TIE.tokenBonus * hypothesis.tokens.length,
  };
}
