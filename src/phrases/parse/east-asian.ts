// Distinguishes the legacy encodings of Chinese, Japanese and Korean from Windows-1252. They are only detected, and not
// read, because a short list is valid in several of them.

/** Each encoding's common characters, and the rest of what it allows, in text with one character for each byte. */
const ENCODINGS: [name: string, common: RegExp, rare: RegExp][] = [
  ['GBK (Chinese)', /[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]/, /[\x81-\xfe](?:[\x40-\x7e\x80-\xfe]|\d[\x81-\xfe]\d)/],
  ['Big5 (Chinese)', /[\xa1\xa4-\xc5][\x40-\x7e\xa1-\xfe]/, /[\x81-\xfe][\x40-\x7e\xa1-\xfe]/],
  [
    'Shift JIS (Japanese)',
    /[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]/,
    /[\x81-\x9f\xe0-\xfc][\x40-\x7e\x80-\xfc]|[\xa1-\xdf]/,
  ],
  ['EUC-JP (Japanese)', /[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]/, /\x8f?[\x8e\xa1-\xfe][\xa1-\xfe]/],
  ['EUC-KR (Korean)', /[\xa1\xa3\xb0-\xc8][\xa1-\xfe]/, /[\x81-\xfe][A-Za-z\x81-\xfe]/],
];
const SAMPLE_BYTES = 64 * 1024;
const MIN_COMMON_SHARE = 0.5;

/** The encodings that the bytes fit best, if they fit any. */
function bestFits(bytes: Uint8Array): string[] {
  const start = Math.max(
    0,
    bytes.findIndex((byte) => byte > 0x7f),
  );
  const sample = Array.from(bytes.subarray(start, start + SAMPLE_BYTES), (byte) => String.fromCharCode(byte)).join('');
  const shares = ENCODINGS.map(([, common, rare]) => {
    const found = [...sample.matchAll(new RegExp(`(${common.source})|${rare.source}|([\\x80-\\xff])`, 'g'))];
    const isValid = found.every((match) => !match[2] || match.index > SAMPLE_BYTES - 4);
    return isValid ? found.filter((match) => match[1]).length / found.length : 0;
  });
  const best = Math.max(MIN_COMMON_SHARE, ...shares);
  return ENCODINGS.filter((_, index) => shares[index] >= 0.95 * best).map(([name]) => name);
}

/** Accented letters that stand side by side in Western words. */
const WESTERN_PAIR = /^(ç[ãõà]|[äöü]ß|ää|öö|éé|[áéíóú][ñð]|[ñþ][áéíóúæö]|[’“«¿¡].|.[’”»®™])$/i;

/** Whether a word with bytes beyond ASCII has the shape of a Western one. */
function isWestern(word: string): boolean {
  const core = word.replace(/^[“‘«„¿¡€£]|[”’»“…®™©°€]$/g, '');
  if (core.length <= 1) return core === word || core === '' || /\d/.test(core);
  if (/[^\p{Ll}\p{Lu}\d’´–—·.&'/()-]|[ƒµ]/u.test(core) || !/[a-z\d]/i.test(core)) return false;
  if (/\p{Ll}(?![A-Z])\p{Lu}|(?![a-z])\p{Ll}[A-Z]$/u.test(core)) return false;
  return (word.match(/[^ -~]{2,}/g) ?? []).every((run) => WESTERN_PAIR.test(run));
}

/** The names of the East Asian encodings that a file may be in. `text` is the file read as Windows-1252. */
export function eastAsianEncodings(bytes: Uint8Array, text: string): string[] {
  const fits = bestFits(bytes);
  if (fits.length === 0) return fits;
  const words = text.split(/[\t\n\r ,;:"]+/).filter((word) => /[^ -~]/.test(word));
  return words.every(isWestern) ? [] : fits;
}
