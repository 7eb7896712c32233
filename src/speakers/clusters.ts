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

/**
 * Size counts only up to this weight. Otherwise two clusters of one talkative person would stay apart, and someone who
 * says little would be merged away instead.
 */
const MOST_WARD_WEIGHT = 10;

/** The negative of the variance that merging two clusters would add (Ward's criterion). Stray pieces thus merge first. */
export function wardCloseness(a: Cluster, b: Cluster): number {
  let distance = 0;
  for (let at = 0; at < a.sum.length; at++) distance += (a.sum[at] / a.weight - b.sum[at] / b.weight) ** 2;
  return -distance * Math.min(MOST_WARD_WEIGHT, (a.weight * b.weight) / (a.weight + b.weight));
}

/** How to measure the similarity of two items, and how to merge items. */
export interface Linkage<Item> {
  closeness(a: Item, b: Item): number;
  join(items: readonly Item[]): Item;
}

/** Repeatedly merges the two closest items, until `fewest` are left or no two are closer than `least`. */
export function agglomerate<Item>(
  items: readonly Item[],
  linkage: Linkage<Item>,
  fewest: number,
  least = -Infinity,
): Item[] {
  const left = [...items];
  const scores = left.map((a, row) => left.slice(0, row).map((b) => linkage.closeness(a, b)));
  while (left.length > fewest) {
    let [best, first, second] = [least, -1, -1];
    for (let row = 1; row < scores.length; row++) {
      for (let column = 0; column < row; column++) {
        if (scores[row][column] > best) [best, first, second] = [scores[row][column], column, row];
      }
    }
    if (first < 0) break;
    const both = linkage.join([left[first], left[second]]);
    for (const index of [second, first]) {
      left.splice(index, 1);
      scores.splice(index, 1);
      for (const row of scores) row.splice(index, 1);
    }
    scores.push(left.map((other) => linkage.closeness(both, other)));
    left.push(both);
  }
  return left;
}
