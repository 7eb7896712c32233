import Papa from 'papaparse';
import { invalid } from './entry.ts';

/** A row that is not blank, without its trailing empty cells. */
export interface Row {
  line: number;
  /** Its first line, as written. */
  text: string;
  cells: string[];
  /** Whether a separator ends it, as in wrapped comma-separated text. */
  open: boolean;
}

const MAX_LINES_IN_ROW = 50;

/** `10,000`, `1,00,000` and the start of `2,4-D` or `1,5 Liter`. None of them can be a phrase's end and its boost. */
const NUMBER_WITH_COMMAS =
  /(?<![\p{L}\p{N}.])\d{1,3}(?:,\d\d)*(?:,\d{3})+(?!\d)|(?<![\p{L}\p{N}.,])\d+(?:,\d+)+(?=[ -]\p{L})/gu;
/** Replaces a comma inside a number while a row is split. It is a Unicode noncharacter, so no text has it. */
const INNER_COMMA = '\uffff';

/** The cells of the record that starts on a line, and its count of lines: a quoted cell may hold line ends. */
function readRecord(lines: readonly string[], start: number, delimiter: string): [string[], number] {
  if (!lines[start].includes('"')) return [lines[start].split(delimiter), 1];
  const quoted = `(?<=^|[${delimiter}]) *("(?:[^"]|"")*") *(?=[${delimiter}]|$)`;
  for (let count = 1; count <= MAX_LINES_IN_ROW && start + count <= lines.length; count++) {
    const record = lines.slice(start, start + count).join('\n');
    // People put spaces around quoted cells, which CSV does not allow.
    const strict = /" | "/.test(record) ? record.replace(new RegExp(quoted, 'g'), '$1') : record;
    const { data, errors } = new Papa.Parser({ delimiter, newline: '\n' }).parse(strict, 0, false);
    if (errors.length === 0) return [data[0], count];
    // Quotes that close in the middle of a cell are part of its text.
    if (errors[0].code === 'InvalidQuotes') {
      if (count === 1) return [record.split(delimiter), 1];
      break;
    }
  }
  throw invalid(`Line ${start + 1}`, 'a quotation mark is never closed. Close it, or remove it.');
}

/**
 * Splits lines into rows lazily, and skips blank rows and Excel's `sep=` line. `typed` is for a list with no header, in
 * which a comma inside a number is not a separator.
 */
export function* readRows(written: readonly string[], delimiter: string, typed = false): Generator<Row> {
  const guard = (line: string): string =>
    line.replace(NUMBER_WITH_COMMAS, (number) => number.replaceAll(',', INNER_COMMA));
  const lines = typed ? written.map(guard) : written;
  for (let index = 0; index < lines.length; ) {
    const line = index + 1;
    if (/^([\s,;]*$|sep=.\s*$)/.test(lines[index])) {
      index++;
      continue;
    }
    const [raw, count] = readRecord(lines, index, delimiter);
    index += count;
    const cells = raw.map((cell) => cell.trim().replaceAll(INNER_COMMA, ','));
    while (cells.at(-1) === '') cells.pop();
    if (cells.length) yield { line, text: written[line - 1], cells, open: cells.length < raw.length };
  }
}
