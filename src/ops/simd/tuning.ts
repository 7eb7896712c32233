// Choices that depend on the processor, made by timing. None of them changes a result.
import type { Tile } from './kernels.ts';
import type { Machine } from './machine.ts';

/** A decoder pass is made of short jobs, and the encoder of long ones. */
export type JobLength = 'short' | 'long';

/** A product that fits in the nearest caches, and takes about 50 µs. */
const PRODUCT = { rows: 32, depth: 512, columns: 192 };
/** The start of a thread's scratch space serves as every operand, and the result follows it. */
const OPERAND_BYTES = 1 << 18;
const TURNS = 5;
/** A turn has `jobs` jobs, each about as large as a real one, and takes a few milliseconds. */
const TRIAL_JOBS = {
  short: { jobs: 300, tasks: 16, rows: 2, columns: 32 },
  long: { jobs: 1, tasks: 64, rows: 32, columns: 192 },
};
/** Fewer threads are taken only if they need less than this share of the time. */
const CLEAR_GAIN = 0.95;

/** Each choice's times, in rising order. The choices take turns, so that a busy spell hits them alike. */
function timesOf<Choice>(choices: readonly Choice[], prepare: (choice: Choice) => void, run: () => void): number[][] {
  const times = choices.map((): number[] => []);
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [index, choice] of choices.entries()) {
      prepare(choice);
      const start = performance.now();
      run();
      times[index].push(performance.now() - start);
    }
  }
  return times.map((turns) => turns.sort((a, b) => a - b));
}

/** Gives every thread operands for `exercise`. */
export function fillOperands({ heap, scratches }: Machine): void {
  // This byte is a level, and four of it are a scale of ordinary size. Blocks with a scale of 0 would be skipped.
  for (const scratch of scratches) heap.bytes.fill(0x3c, scratch, scratch + OPERAND_BYTES);
}

/** Runs a product `times` times on this thread, and returns how many operations that is. */
export function exercise(machine: Machine, times: number): number {
  const { rows, depth, columns } = PRODUCT;
  for (let time = 0; time < times; time++) machine.run('exercise', 1, [rows, depth, columns, OPERAND_BYTES]);
  return 2 * times * rows * depth * columns;
}

/** By each tile's best turn. A turn is long enough for the 0.1 ms clock of a page that is not isolated. */
export function quickestTile(machine: Machine): Tile {
  fillOperands(machine);
  const use = (tile: Tile): void => {
    machine.tile = tile;
  };
  const best = timesOf(machine.tiles, use, () => exercise(machine, 12)).map(([least]) => least);
  return machine.tiles[best.indexOf(Math.min(...best))];
}

/** The counts that are tried. Two threads are always kept: one would win whenever the audio worker was busy. */
export function threadCountsOf({ maxThreads }: Machine): number[] {
  return [...new Set([4, 3, 2, 1].map((fourths) => Math.max(2, Math.ceil((fourths * maxThreads) / 4))))];
}

/**
 * A job ends when its slowest thread does, so a thread on an efficiency core, or with no core to itself, can cost more
 * than it adds. It does so in rare, long stalls, which only the sum of the turns shows.
 */
export function quickestThreadCount(machine: Machine, length: JobLength): number {
  fillOperands(machine);
  const { jobs, tasks, rows, columns } = TRIAL_JOBS[length];
  const counts = threadCountsOf(machine);
  const job = (size: number): void => machine.run('exercise', size, [rows, PRODUCT.depth, columns, OPERAND_BYTES]);
  const wake = (count: number): void => {
    machine.threads = count;
    job(2 * count);
  };
  const totals = timesOf(counts, wake, () => {
    for (let done = 0; done < jobs; done++) job(tasks);
  }).map((turns) => turns.reduce((sum, ms) => sum + ms));
  const least = Math.min(...totals);
  return counts[totals.findIndex((ms) => ms * CLEAR_GAIN <= least)];
}
