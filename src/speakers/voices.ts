// Decides whether two clusters are one person. docs/speakers.md says how the constants were tuned.
import { dot } from '../algorithms/dot.ts';
import { type Cluster, joined, type Linkage, normOf } from './clusters.ts';

/** A cluster, with the first word of each of its pieces, in order. */
export interface Voice extends Cluster {
  places: number[];
}

/** The closeness above which two voices are one. */
export const SAME_VOICE = 0.74;
/** What is added to the cosine of two voices, for each reason to doubt that they are two people. */
const DOUBT = {
  /** Divided by the smaller cluster's seconds, since a short sample can differ from its speaker by chance. */
  brevity: 1.2,
  /** A small cluster beside a large one is often a laugh or another tone. */
  imbalance: 0.18,
  /** Two people usually alternate. If one voice just replaces another, someone may have moved or changed microphone. */
  succession: 0.12,
};
/** Subtracted when both clusters are short, since speech sounds that they happen to share then inflate the cosine. */
const ALLOWANCE = { most: 0.25, halvedAt: 25 };

/** How often the speech passes from one to the other. */
function alternations(a: Voice, b: Voice): number {
  let [inA, inB, runs] = [0, 0, 0];
  for (; inA < a.places.length && inB < b.places.length; runs++) {
    if (a.places[inA] < b.places[inB]) while (a.places[inA] < b.places[inB]) inA++;
    else while (b.places[inB] <= a.places[inA]) inB++;
  }
  return runs;
}

export const VOICE_LINKAGE: Linkage<Voice> = {
  closeness(a, b) {
    const [lesser, greater] = [Math.min(a.weight, b.weight), Math.max(a.weight, b.weight)];
    const cosine = dot(a.sum, b.sum) / (normOf(a.sum) * normOf(b.sum));
    const closeness =
      cosine +
      DOUBT.brevity / lesser +
      DOUBT.imbalance * (1 - lesser / greater) ** 2 +
      DOUBT.succession * Math.min(1, 2 / alternations(a, b)) -
      ALLOWANCE.most / (1 + ((lesser + greater) / ALLOWANCE.halvedAt) ** 2);
    // Doubt decides whether to merge, but the cosine alone picks the pair. Otherwise every small cluster would join the
    // largest.
    return closeness > SAME_VOICE ? SAME_VOICE + 1 + cosine : closeness;
  },
  join: (voices) => ({ ...joined(voices), places: voices.flatMap(({ places }) => places).sort((a, b) => a - b) }),
};
