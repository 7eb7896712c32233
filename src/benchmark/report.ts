/** A row's keys are its table's headings. */
export type Row = Record<string, string | number | undefined>;

export interface Table {
  title: string;
  rows: Row[];
}

export const headingsOf = (rows: readonly Row[]): string[] => [...new Set(rows.flatMap(Object.keys))];

/** Tables as Markdown. */
export function toMarkdown(tables: readonly Table[]): string {
  const line = (cells: Row[string][]): string =>
    `| ${cells
      .map((cell) =>
        String(cell ?? '–')
          .replaceAll('|', '\\|')
          .replaceAll('\n', ' '),
      )
      .join(' | ')} |`;
  const blocks = tables
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, rows }) => {
      const headings = headingsOf(rows);
      const body = rows.map((row) => line(headings.map((heading) => row[heading])));
      return [`### ${title}`, '', line(headings), `|${'---|'.repeat(headings.length)}`, ...body, ''].join('\n');
    });
  return blocks.join('\n');
}

/** A figure for a table, left out where it has no value. */
export function fixed(value: number | undefined, digits: number): string | undefined {
  return value !== undefined && Number.isFinite(value) ? value.toFixed(digits) : undefined;
}
