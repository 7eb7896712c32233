import { SottoError } from '../../errors.ts';
import { type Entry, quote } from './entry.ts';
import { tableEntries } from './table.ts';

const ZIP_SIGNATURE = [0x50, 0x4b, 3, 4];

export const isZip = (bytes: Uint8Array): boolean => ZIP_SIGNATURE.every((byte, at) => bytes[at] === byte);

/** Quoted, a cell stays one phrase whatever commas it has. It stays on one line, so that lines are rows. */
const quoted = (cell: string): string => cell && `"${cell.replace(/\s+/g, ' ').replaceAll('"', '""')}"`;

function* sheetEntries(name: string, rows: string[][]): Generator<Entry> {
  const margin = rows.reduce(
    (least, row) => (row.some(Boolean) ? Math.min(least, row.findIndex(Boolean)) : least),
    Infinity,
  );
  const text = rows.map((row) => row.slice(margin).map(quoted).join('\t').trimEnd()).join('\n');
  const inSheet = (place: string): string => place.replace(/^Line/, () => `Sheet ${quote(name)}, row`);
  try {
    for (const entry of tableEntries(text, '\t')) yield { ...entry, place: () => inSheet(entry.place()) };
  } catch (thrown) {
    throw thrown instanceof SottoError ? new SottoError(thrown.code, inSheet(thrown.message)) : thrown;
  }
}

/** The entries of an Excel workbook. Each sheet is read as a table of its own. */
export async function workbookEntries(bytes: Uint8Array, maxMegabytes: number): Promise<Entry[]> {
  const { readSheets } = await import('./workbook.lazy.ts').catch((cause: unknown) => {
    const message =
      'Reading a workbook needs a connection the first time. Connect and reload, or save the list as CSV.';
    throw new SottoError('network', message, { cause });
  });
  const sheets = await readSheets(bytes, maxMegabytes * 1e6).catch((cause: unknown) => {
    const message = 'This is not an Excel workbook, or it is damaged. Save the list as .xlsx, CSV or plain text.';
    throw new SottoError('phrases-invalid', message, { cause });
  });
  if (!sheets)
    throw new SottoError('phrases-too-many', `The workbook holds over ${maxMegabytes} MB. Save the list as CSV.`);
  return sheets.flatMap(({ name, rows }) => [...sheetEntries(name, rows)]);
}
