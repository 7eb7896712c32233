import type { Matrix } from '../../ops/weights.ts';

const rowOf = ({ data, width }: Matrix, row: number): Float32Array => data.subarray(row * width, (row + 1) * width);

/**
 * Cuts rows into `count` runs of like rows, and returns the first row of each. Neighbouring runs are merged in the
 * order that adds least weighted squared error (Ward's rule), so rows of great weight stay apart.
 */
export function findRuns(rows: Matrix, weights: Float32Array, count: number): number[] {
  const runs = Array.from(weights, (weight, first) => ({ first, weight, mean: rowOf(rows, first).slice(), cost: 0 }));
  const price = (index: number): void => {
    const [run, next] = [runs[index], runs[index + 1]];
    if (!run) return;
    const distance = next ? run.mean.reduce((sum, value, at) => sum + (value - next.mean[at]) ** 2, 0) : 0;
    run.cost = next ? (distance * run.weight * next.weight) / (run.weight + next.weight) : Number.POSITIVE_INFINITY;
  };
  for (const index of runs.keys()) price(index);
  while (runs.length > count) {
    const index = runs.reduce((best, { cost }, at) => (cost < runs[best].cost ? at : best), 0);
    const [run, [next]] = [runs[index], runs.splice(index + 1, 1)];
    run.weight += next.weight;
    run.mean = run.mean.map((value, at) => value + ((next.mean[at] - value) * next.weight) / run.weight);
    price(index - 1);
    price(index);
  }
  return runs.map(({ first }) => first);
}

/** The mean row of each run. */
export function averageRuns(rows: Matrix, firsts: readonly number[]): Matrix {
  const { width } = rows;
  const data = new Float32Array(firsts.length * width);
  for (const [run, first] of firsts.entries()) {
    const end = firsts[run + 1] ?? rows.rows;
    for (let row = first; row < end; row++) {
      for (let at = 0; at < width; at++) data[run * width + at] += rows.data[row * width + at] / (end - first);
    }
  }
  return { rows: firsts.length, width, data };
}
