import type { Settings } from './settings.ts';

/** A row's keys are its table's headings. */
export type Row = Record<string, string | number | undefined>;

/** What a suite found. */
export interface Report {
  tables: { title: string; rows: Row[] }[];
  /** Every hypothesis and raw figure, for the JSON file. */
  details: unknown;
}

/** One part of the benchmark. */
export type Suite = (settings: Settings) => Promise<Report>;

/** A report's tables as Markdown. */
export function toMarkdown({ tables }: Report): string {
  const line = (cells: Row[string][]) =>
    `| ${cells.map((cell) => String(cell ?? '–').replaceAll('|', '\\|')).join(' | ')} |`;
  const blocks = tables
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, rows }) => {
      const headings = [...new Set(rows.flatMap(Object.keys))];
      const body = rows.map((row) => line(headings.map((heading) => row[heading])));
      return [`### ${title}`, '', line(headings), `|${'---|'.repeat(headings.length)}`, ...body, ''].join('\n');
    });
  return blocks.join('\n');
}

/** A figure for a table, left out where it has no value. */
export function fixed(value: number | undefined, digits: number): string | undefined {
  return value !== undefined && Number.isFinite(value) ? value.toFixed(digits) : undefined;
}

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
