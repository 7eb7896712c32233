import { unzipSync, zipSync } from 'fflate';
import readXlsxFile from 'read-excel-file/universal';

/** A workbook's sheets, each as rows of text. Gives nothing if they would unpack to more than `maxBytes`. */
export async function readSheets(
  bytes: Uint8Array,
  maxBytes: number,
): Promise<{ name: string; rows: string[][] }[] | undefined> {
  let total = 0;
  const parts = unzipSync(bytes, {
    filter: ({ name, originalSize }) => {
      if (!/\.(xml|rels)$/.test(name)) return false;
      total += originalSize;
      return total <= maxBytes;
    },
  });
  if (total > maxBytes) return undefined;
  // The reader would inflate large parts in workers from blob: URLs, which a host's policy may forbid.
  const sheets = await readXlsxFile(new Blob([zipSync(parts, { level: 0 })]));
  const textOf = (cell: unknown): string =>
    cell instanceof Date ? cell.toISOString().slice(0, 10) : String(cell ?? '');
  return sheets.map(({ sheet, data }) => ({ name: sheet, rows: data.map((row) => row.map(textOf)) }));
}
