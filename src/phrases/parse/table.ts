import { MAX_BOOST } from '../types.ts';
import { type Entry, findField, invalid, quote, readNumber } from './entry.ts';
import { takeMarkdownTables } from './markdown-table.ts';
import { withoutMarks } from './markup.ts';
import { type Row, readRows } from './rows.ts';

/** In order of preference: a file with tabs or semicolons may have commas in its phrases and numbers. */
const DELIMITERS = ['\t', ';', '；', '，', ','];
/** The commas and semicolons of Chinese, Japanese and Arabic, which divide a plain list wherever they stand. */
const OTHER_SEPARATORS = /[，、､；﹐﹑﹔،؛]/;
const SAMPLE_ROWS = 500;
const MAX_TITLE_ROWS = 8;
/** A longer line is not searched again for each of its cells. */
const MAX_QUOTED_LINE = 10_000;
const DELIMITER_NAMES: Record<string, string> = { '\t': 'tab', ';': 'semicolon', ',': 'comma' };

interface Columns {
  phrase: number;
  boost: number;
  soundsLike: number;
  width: number;
  /** The header's line, or 0. */
  after: number;
}

const isNumber = (cell: string | undefined): boolean => cell !== undefined && !Number.isNaN(readNumber(cell));
const hasBoost = (row: Row): boolean => isNumber(row.cells[1]);
const isSplit = (row: Row): boolean => row.cells.length > 1;

function sampleOf(lines: readonly string[], delimiter: string, typed = false): Row[] {
  const rows: Row[] = [];
  try {
    for (const row of readRows(lines, delimiter, typed)) if (rows.push(row) === SAMPLE_ROWS) break;
  } catch {
    // If this is the right delimiter, reading the whole file reports the fault.
  }
  return rows;
}

function findHeader(rows: readonly Row[]): Columns | undefined {
  const candidates: Columns[] = [];
  for (const [index, { cells, line }] of rows.slice(0, MAX_TITLE_ROWS + 1).entries()) {
    const [named, boost, soundsLike] = (['phrase', 'boost', 'soundsLike'] as const).map((f) => findField(cells, f));
    const below = rows.slice(index + 1);
    const above = rows.slice(0, index);
    const besideBoost = boost >= 0 && soundsLike < 0 && cells.length === 2 && below.some(isSplit);
    const phrase = named < 0 && besideBoost ? 1 - boost : named;
    if (phrase < 0 || cells.some(isNumber)) continue;
    // A word such as “name” can be a phrase too, so it heads a column only where nothing else is plausible.
    const plausible =
      cells.length === 1
        ? /^[\p{L} ]+:?$/u.test(cells[0]) && (index === 0 || (index < 3 && /^phrases?$/i.test(cells[0])))
        : !above.some(isSplit) && below.some(isSplit);
    if (boost >= 0 || soundsLike >= 0 || (plausible && below.length > 0)) {
      candidates.push({ phrase, boost, soundsLike, width: cells.length, after: line });
    }
  }
  // A title such as “Glossary” may stand above the real header.
  const sure = candidates.find(({ boost, soundsLike }) => boost >= 0 || soundsLike >= 0);
  return sure ?? candidates.find(({ width }) => width > 1) ?? candidates.at(-1);
}

/** Scores how well a delimiter fits, from the rows that it gave. */
function fitOf(rows: readonly Row[]): number {
  const header = findHeader(rows);
  const divided = rows.filter((row) => isSplit(row) || row.open);
  return (header && header.width > 1 ? 4 * SAMPLE_ROWS : 0) + rows.filter(hasBoost).length + divided.length;
}

/** Takes off the apostrophe that keeps a spreadsheet from running a cell as a formula. */
const unguard = (cell = ''): string => cell.replace(/^'(?='*[=+\-@])/, '');

function splitSounds(cell: string): string[] {
  return (cell.match(/(?:\\[\\|]|[^|])+/g) ?? []).map((sound) => sound.replace(/\\([\\|])/g, '$1'));
}

function* columnEntries(rows: Iterable<Row>, columns: Columns, delimiter: string): Generator<Entry> {
  for (const { line, cells, text } of rows) {
    if (line <= columns.after) continue;
    const place = (): string => `Line ${line}`;
    const [phrase, boost, sounds] = [cells[columns.phrase], cells[columns.boost], cells[columns.soundsLike]];
    const repeatsHeader = columns.after > 0 && boost && !isNumber(boost) && findField([boost], 'boost') === 0;
    if (repeatsHeader) continue;
    const decimalComma = delimiter === ',' && isNumber(sounds) && text.includes(`,${boost},${sounds}`);
    if (cells.length > columns.width || decimalComma) {
      throw invalid(
        place(),
        `there is one ${DELIMITER_NAMES[delimiter] ?? 'separator'} too many in ${quote(text)}. ` +
          'Put double quotes around a phrase that holds one, and write a boost as 1.5.',
      );
    }
    yield { place, phrase: unguard(phrase), boost, soundsLike: sounds ? splitSounds(unguard(sounds)) : undefined };
  }
}

/** A phrase and the number after its colon. `10:30` and `John 3:16` have none, since digits alone stand before it. */
function splitAtColon(text: string): [phrase: string, boost: string] | undefined {
  const colon = Math.max(text.lastIndexOf(':'), text.lastIndexOf('：'));
  const [phrase, boost] = [text.slice(0, colon).trimEnd(), text.slice(colon + 1).trim()];
  if (colon < 0 || !/^\d{1,2}(\.\d+)?$/.test(boost) || /^0\d/.test(boost)) return undefined;
  return /\p{L}/u.test(phrase.split(' ').at(-1) ?? '') && !/\d[:：]\d+$/.test(phrase) ? [phrase, boost] : undefined;
}

const hasColonBoost = (text: string): boolean => Number(splitAtColon(text)?.[1]) <= MAX_BOOST;

/**
 * The entries in a cell of a plain list. If other cells have boosts (`amongBoosts`), a number above the limit after a
 * colon is reported as a bad boost, and not read as part of the phrase.
 */
function* cellEntries(cell: string, { line, text }: Row, amongBoosts: boolean, separators?: RegExp): Generator<Entry> {
  const place = (): string => `Line ${line}`;
  if (text.length < MAX_QUOTED_LINE && text.includes(`"${cell}"`)) {
    yield { place, phrase: cell };
    return;
  }
  for (const piece of separators ? cell.split(separators) : [cell]) {
    const [phrase, boost] = ((amongBoosts || hasColonBoost(piece)) && splitAtColon(piece)) || [piece];
    yield { place, phrase, boost };
  }
}

function* listEntries(
  rows: Iterable<Row>,
  separated: boolean,
  amongBoosts: boolean,
  separators: RegExp,
): Generator<Entry> {
  for (const row of rows) {
    const place = (): string => `Line ${row.line}`;
    if (!separated && hasBoost(row) && row.cells.length === 2) {
      yield { place, phrase: row.cells[0], boost: row.cells[1] };
    } else if (separated || row.cells.filter(Boolean).length === 1) {
      for (const cell of row.cells) yield* cellEntries(cell, row, amongBoosts, separators);
    } else {
      throw invalid(
        place(),
        `${quote(row.text)} could be one phrase, several, or a phrase with a boost that is ` +
          'not a number. Put it in double quotes if it is one, or give each phrase its own line.',
      );
    }
  }
}

/** Under a lone heading, commas and semicolons belong to the phrases. */
function* headedEntries(rows: Iterable<Row>, after: number, amongBoosts: boolean): Generator<Entry> {
  for (const row of rows) {
    if (row.line > after) yield* cellEntries(unguard(isSplit(row) ? row.text : row.cells[0]), row, amongBoosts);
  }
}

/** The delimiter that explains the lines best, and the first rows as it divides them. */
function bestDelimiter(lines: readonly string[], known?: string): { delimiter: string; sample: Row[] } {
  const declared = known ?? /^sep=([\t;,|])/.exec(lines[0])?.[1];
  return (declared ? [declared] : DELIMITERS)
    .filter((candidate) => declared || candidate === ',' || lines.some((line) => line.includes(candidate)))
    .map((candidate) => ({ delimiter: candidate, sample: sampleOf(lines, candidate) }))
    .reduce((best, next) => (fitOf(next.sample) > fitOf(best.sample) || fitOf(best.sample) === 0 ? next : best));
}

function plainEntries(lines: readonly string[], written: readonly string[], known?: string): Iterable<Entry> {
  const { delimiter } = bestDelimiter(lines, known);
  const sample = sampleOf(lines, delimiter, true);
  // A line that had a bullet is a phrase, whatever it says.
  const found = findHeader(sample);
  const header = found && lines[found.after - 1] === written[found.after - 1] ? found : undefined;
  const rows = readRows(lines, delimiter, true);
  const amongBoosts = sample.some(({ cells }) => cells.some(hasColonBoost));
  if (header?.width === 1 && !sample.some(hasBoost)) return headedEntries(rows, header.after, amongBoosts);
  if (header && header.width > 1) return columnEntries(rows, header, delimiter);

  const split = sample.filter(isSplit);
  const boosted = split.filter(hasBoost).length;
  if (boosted > 0 && boosted * 2 >= split.length) {
    return columnEntries(rows, { phrase: 0, boost: 1, soundsLike: 2, width: 3, after: header?.after ?? 0 }, delimiter);
  }
  if (OTHER_SEPARATORS.test(delimiter))
    return listEntries(rows, true, amongBoosts, new RegExp(`(?<!\\d),|,(?!\\d)|;|${OTHER_SEPARATORS.source}`));
  const wrapped = sample.slice(0, -1).every((row) => row.open) && split.length > 0;
  const dense = split.length * 2 >= sample.length && split.some((row) => row.cells.length > 2);
  return listEntries(rows, wrapped || dense, amongBoosts, OTHER_SEPARATORS);
}

/** The entries of plain text, CSV, TSV or Markdown. Its delimiter is found out, unless it is `known`. */
export function* tableEntries(text: string, known?: string): Generator<Entry> {
  const lines = text.split('\n');
  const { delimiter, sample } = bestDelimiter(lines, known);
  const header = findHeader(sample);
  // The cells of a spreadsheet's table are as they were typed.
  if (header && header.width > 1 && !/^\s*(\||[-*•] )/.test(lines[header.after - 1])) {
    yield* columnEntries(readRows(lines, delimiter), header, delimiter);
    return;
  }
  const { tables, rest } = takeMarkdownTables(lines);
  for (const table of tables) yield* table;
  yield* plainEntries(withoutMarks(rest), rest, known);
}
