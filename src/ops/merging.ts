// Which rows `mergeAlike` and `pairAlike` join. The kernels find the correlations and take the means.

/** How many frames a row with this bias stands for. */
export const framesIn = (keyBias: number): number => Math.round(Math.exp(keyBias));

/** Consecutive rows that become one. */
export interface Run {
  first: number;
  frames: number;
}

/** `sizes` has the frames of each row, and `correlations` each row's with the next. No run gets over `most` frames. */
export function chooseRuns(
  correlations: ArrayLike<number>,
  sizes: readonly number[],
  limit: number,
  most: number,
): Run[] {
  const costs = sizes
    .slice(1)
    .map((next, row) => ((1 - correlations[row]) * 2 * sizes[row] * next) / (sizes[row] + next));
  const cheap = [...costs.keys()].filter((row) => costs[row] < limit).sort((a, b) => costs[a] - costs[b] || a - b);
  const runOf = sizes.map((frames, first): Run => ({ first, frames }));
  for (const row of cheap) {
    const [run, next] = [runOf[row], runOf[row + 1]];
    if (run.frames + next.frames > most) continue;
    run.frames += next.frames;
    for (let at = row + 1; runOf[at] === next; at++) runOf[at] = run;
  }
  return runOf.filter(({ first }, row) => first === row);
}
