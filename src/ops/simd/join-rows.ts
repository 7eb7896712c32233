// The step that `mergeAlike` and `pairAlike` share: finding neighbouring rows that are alike, and taking their means.
import { chooseRuns, type Run } from '../merging.ts';
import type { Machine } from './machine.ts';
import { type Tensor, tensorOf } from './plan.ts';

const ROWS_A_TASK = 64;

/** The tensors that `joinRows` works in. The step that calls it must list them. */
export const joinWork = ({ maxRows }: Tensor): Tensor[] => [0, 0, 1].map((extra) => tensorOf(maxRows + extra, 1));

/** Within a step: writes the mean of each run that `chooseRuns` finds in `x` to `out`, and returns the runs. */
export function joinRows(
  machine: Machine,
  { address, stride, rows, width }: Tensor,
  { sizes, limit, most }: { sizes: readonly number[]; limit: number; most: number },
  [correlations, shares, firsts]: readonly Tensor[],
  out: Tensor,
): Run[] {
  const { heap } = machine;
  // biome-ignore format: grouped as input and output
  machine.run('correlateRows', Math.ceil(rows / ROWS_A_TASK), [
    address, stride, rows - 1, ROWS_A_TASK, width,
    correlations.address,
  ]);
  const runs = chooseRuns(heap.floatsAt(correlations.address, rows - 1), sizes, limit, most);
  for (let run = 0, row = 0; run < runs.length; run++) {
    heap.words[firsts.address / 4 + run] = row;
    for (const end = runs[run + 1]?.first ?? rows; row < end; row++) {
      heap.floats[shares.address / 4 + row] = sizes[row] / runs[run].frames;
    }
  }
  heap.words[firsts.address / 4 + runs.length] = rows;
  // biome-ignore format: grouped as input, runs and output
  machine.run('averageRuns', Math.ceil(runs.length / ROWS_A_TASK), [
    address, stride,
    runs.length, ROWS_A_TASK, width * 4, firsts.address, shares.address,
    out.address,
  ]);
  out.rows = runs.length;
  return runs;
}
