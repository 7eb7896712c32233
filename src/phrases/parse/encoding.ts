import { SottoError } from '../../errors.ts';
import { eastAsianEncodings } from './east-asian.ts';
import { invalid, lineAt } from './entry.ts';

const SAVE_AS_UTF8 = 'Save the file as UTF-8 (in a spreadsheet, “CSV UTF-8”).';
const DOCUMENT_SIGNATURES = ['%PDF-', '{\\rtf'];
/** Office's format until 2003, and still that of a file with a password. */
const OLD_OFFICE_SIGNATURE = '\xd0\xcf\x11\xe0';

function utf16Of(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // With no byte-order mark, the zero bytes in line ends and Latin letters show the byte order.
  const zeros = [0, 0];
  bytes.subarray(0, 4096).forEach((byte, index) => {
    if (byte === 0) zeros[index % 2]++;
  });
  if (bytes.length % 2 || zeros[0] === zeros[1]) return undefined;
  const order = zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
  const start = new TextDecoder(order).decode(bytes.subarray(0, 4096));
  // Other text may have a stray zero byte, so most line ends or most characters must have one.
  const lineFeeds = bytes.subarray(0, 4096).filter((byte) => byte === 0x0a).length;
  const lineEnds = start.split('\n').length - 1;
  return lineEnds * 2 > lineFeeds || Math.max(...zeros) * 2 > start.length ? order : undefined;
}

function decodeWindows1252(bytes: Uint8Array): string {
  // Streaming avoids a shortcut in some versions of Node, which reads this encoding as Latin-1.
  const text = new TextDecoder('windows-1252').decode(bytes, { stream: true });
  const encodings = eastAsianEncodings(bytes, text);
  if (encodings.length > 0) {
    const line = lineAt(
      text,
      bytes.findIndex((byte) => byte > 0x7f),
    );
    throw invalid(
      `Line ${line}`,
      `the encoding seems to be ${new Intl.ListFormat('en', { type: 'disjunction' }).format(encodings)}, which is not read. ${SAVE_AS_UTF8}`,
    );
  }
  // Western words never have these: a long run of accented letters, a symbol within a word, an unassigned byte,
  // the usual first bytes of Shift JIS, or a pair that is a letter in UTF-8.
  const foreign = /[^\0-\x7f\xa0«»“”„‘’…–—]{4}|\p{L}[³¹¼½¾¿¥£±¯]\p{L}|[\x81\x8d\x8f\x90\x9dƒ‚ˆ˜‡]|Ã[\xa1-\xbf]/u.exec(
    text,
  );
  if (foreign) throw invalid(`Line ${lineAt(text, foreign.index)}`, `the encoding is not clear. ${SAVE_AS_UTF8}`);
  return text;
}

function decodeBytes(bytes: Uint8Array): string {
  const utf16 = utf16Of(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    return marked ? new TextDecoder().decode(bytes) : decodeWindows1252(bytes);
  }
}

/** The text of a file in UTF-8, UTF-16 or Windows-1252. Refuses what is plainly something else. */
export function decodeText(bytes: Uint8Array): string {
  const start = String.fromCharCode(...bytes.subarray(0, 8));
  if (start.startsWith(OLD_OFFICE_SIGNATURE)) {
    throw new SottoError(
      'phrases-invalid',
      'This is an older Office file, such as .xls, or one with a password. Save it as .xlsx with no password, or as CSV.',
    );
  }
  const text = DOCUMENT_SIGNATURES.some((signature) => start.startsWith(signature)) ? undefined : decodeBytes(bytes);
  if (text?.includes('\x1b$B')) {
    throw new SottoError(
      'phrases-invalid',
      `The encoding is ISO-2022-JP (Japanese), which is not read. ${SAVE_AS_UTF8}`,
    );
  }
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells a binary file
  if (text === undefined || /[\0-\x08\x1b]/.test(text)) {
    throw new SottoError(
      'phrases-invalid',
      'This is not a text file, or it holds control characters. Save the list as CSV, plain text or JSON.',
    );
  }
  return text;
}
