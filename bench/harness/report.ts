import type { Table } from '../../src/benchmark/report.ts';
import type { Settings } from './settings.ts';

export { fixed, type Row } from '../../src/benchmark/report.ts';

/** What a suite found. */
export interface Report {
  tables: Table[];
  /** Every hypothesis and raw figure, for the JSON file. */
  details: unknown;
}

/** One part of the benchmark. */
export type Suite = (settings: Settings) => Promise<Report>;

/** The total of a figure over some items. */
export function sum<Item>(items: readonly Item[], figureOf: (item: Item) => number): number {
  return items.reduce((total, item) => total + figureOf(item), 0);
}

/** The value that a share of the values lies under, interpolated. NaN for none. */
export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const [low, high] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return low + (high - low) * (place % 1);
}

/** The middle value. NaN for none. */
export const median = (values: readonly number[]): number => quantile(values, 0.5);

/** Does a task for each item in turn, telling how far it is on stderr. */
export async function inTurn<Item, Result>(
  label: string,
  items: readonly Item[],
  task: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let told = 0;
  for (const item of items) {
    if (Date.now() - told > 30_000) {
      console.error(`${label}: ${results.length} of ${items.length}`);
      told = Date.now();
    }
    results.push(await task(item));
  }
  return results;
}
