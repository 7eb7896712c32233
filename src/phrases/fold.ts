const PLAIN = /^[a-z0-9 ']*$/;

/** Text as it is matched: lower case, without Latin, Greek or Cyrillic accents, and with dashes as spaces. */
export function fold(text: string): string {
  const lower = text.toLowerCase();
  if (PLAIN.test(lower)) return lower;
  return lower
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .replace(/[\s\p{Pd}_]/gu, ' ')
    .replaceAll('’', "'")
    .replaceAll('ς', 'σ')
    .replaceAll('đ', 'd')
    .replaceAll('ł', 'l')
    .replaceAll('ø', 'o');
}

/** The folded ways in which Whisper may write a phrase: as it is, and with `PostgreSQL` or `iPhone15` taken apart. */
export function spokenForms(text: string): string[] {
  const apart = /[^a-z ]/.test(text.slice(1))
    ? text.replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\p{N})|(?<=\p{L})\.(?=\p{L})/gu, ' ')
    : text;
  return (apart === text ? [text] : [text, apart])
    .map((form) => fold(form).replace(/ {2,}/g, ' ').trim())
    .filter((form) => /[\p{L}\p{N}]/u.test(form));
}
