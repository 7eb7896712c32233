import { dot } from '../algorithms/dot.ts';

/** Some speech that is taken to be one person's. */
export interface Cluster {
  /** The sum of its pieces' unit vectors, each times its weight. */
  sum: Float32Array;
  /** Roughly its length in seconds. */
  weight: number;
}

/** A vector's length, or 1 for a zero vector, so that it is safe to divide by. */
export const normOf = (vector: ArrayLike<number>): number => Math.sqrt(dot(vector, vector)) || 1;

export function joined(clusters: readonly Cluster[]): Cluster {
  const sum = new Float32Array(clusters[0].sum.length);
  for (const cluster of clusters) for (let at = 0; at < sum.length; at++) sum[at] += cluster.sum[at];
  return { sum, weight: clusters.reduce((total, { weight }) => total + weight, 0) };
}

/** The mean squared distance from a piece's unit vector to the mean of its cluster. */
export function spreadOf(clusters: readonly Cluster[]): number {
  const explained = clusters.reduce((total, { sum, weight }) => total + dot(sum, sum) / weight, 0);
  return 1 - explained / joined(clusters).weight;
}

/** Beyond about this many seconds, more speech hardly makes a mean surer, since a person's voice drifts. */
const STEADY_SECONDS = 4;

/**
 * The squared distance between two means, against what chance would give for clusters of their sizes. This is Ward's
 * criterion, with a limit on how much size counts.
 */
function separation(a: Cluster, b: Cluster): number {
  let distance = 0;
  for (let at = 0; at < a.sum.length; at++) distance += (a.sum[at] / a.weight - b.sum[at] / b.weight) ** 2;
  return distance / (1 + STEADY_SECONDS / a.weight + STEADY_SECONDS / b.weight);
}

/** Repeatedly merges the two closest clusters, until `fewest` are left or no two have a `separation` under `most`. */
export function agglomerate(clusters: readonly Cluster[], fewest: number, most = Infinity): Cluster[] {
  const left = [...clusters];
  const distances = left.map((a, row) => left.slice(0, row).map((b) => separation(a, b)));
  while (left.length > fewest) {
    let [least, first, second] = [most, -1, -1];
    for (let row = 1; row < distances.length; row++) {
      for (let column = 0; column < row; column++) {
        if (distances[row][column] < least) [least, first, second] = [distances[row][column], column, row];
      }
    }
    if (first < 0) break;
    const both = joined([left[first], left[second]]);
    for (const index of [second, first]) {
      left.splice(index, 1);
      distances.splice(index, 1);
      for (const row of distances) row.splice(index, 1);
    }
    distances.push(left.map((other) => separation(both, other)));
    left.push(both);
  }
  return left;
}
