// Two small networks that weigh a proposal's evidence. training/phrases/train_judge.py fits them.

import type { Evidence } from './evidence.ts';
import JUDGES from './judge.json' with { type: 'json' };

/** The first unit is linear, and each other goes through tanh and is multiplied by its entry in `out`. */
interface Judge {
  weights: Record<string, number[]>;
  bias: number[];
  out: number[];
}

function oddsBy({ weights, bias, out }: Judge, evidence: Evidence): number {
  const units = [...bias];
  for (const name in weights) {
    for (let unit = 0; unit < units.length; unit++) units[unit] += weights[name][unit] * evidence[name];
  }
  return out.reduce((sum, weight, at) => sum + weight * Math.tanh(units[at + 1]), units[0]);
}

/** The log-odds that a proposal would mend the text, before the decoder has scored it. */
export const priorOdds = (evidence: Evidence): number => oddsBy(JUDGES.prior, evidence);

/** The same, with the decoder's scores among the evidence. */
export const finalOdds = (evidence: Evidence): number => oddsBy(JUDGES.final, evidence);
