import { SottoError } from '../../errors.ts';
import { DEFAULT_BOOST, MAX_BOOST, MAX_PHRASE_CHARACTERS, MAX_SOUNDS_LIKE, type Phrase } from '../types.ts';

/** A phrase as `parsePhrases` gives it: the boost is always there. */
export interface ParsedPhrase extends Phrase {
  boost: number;
}

/** A row or item of a list, not yet checked. */
export interface Entry {
  /** Where it stands, such as `Line 3`. */
  place: () => string;
  phrase: string;
  boost?: string;
  soundsLike?: string[];
}

export type Field = 'phrase' | 'boost' | 'soundsLike';

/** Column and key names, the likeliest first, without case, accents or punctuation. */
const NAMES: Record<Field, string[]> = {
  phrase: `phrase term keyword hotword word vocabulary glossary text content value name fullname displayname productname
    product begriff wort terme mot nom frase termino palabra nombre termo palavra nome
    词语 短语 词汇 术语 热词 关键词 詞語 詞彙 術語 単語 用語 語句`.split(/\s+/),
  boost:
    `boost weight boostvalue score bias priority strength intensifier gewicht gewichtung poids peso 权重 權重 重み`.split(
      /\s+/,
    ),
  soundsLike: [
    'soundslike',
    'pronunciation',
    'pronounced',
    'spokenform',
    'aussprache',
    'prononciation',
    '读音',
    '読み',
  ],
};

/** Only this many characters of a column's name are compared. */
const MAX_NAME_LENGTH = 100;

/** The position, among column or key names, of the one that holds a field; -1 if none does. */
export function findField(names: readonly string[], field: Field): number {
  const plain = names.map((name) =>
    name
      .slice(0, MAX_NAME_LENGTH)
      .normalize('NFKD')
      .toLowerCase()
      .replace(/\(.*\)|\[.*\]|[^\p{L}]/gu, ''),
  );
  for (const known of NAMES[field]) {
    const index = plain.findIndex((name) => name === known || name === `${known}s`);
    if (index >= 0) return index;
  }
  return -1;
}

export function invalid(place: string, problem: string): SottoError {
  return new SottoError('phrases-invalid', `${place}: ${problem}`);
}

/** Text short enough for a message. */
export function quote(text: string): string {
  return `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;
}

/** One spelling for text that looks the same: composed accents, single spaces, nothing invisible. */
export function tidy(text: string): string {
  return text
    .replace(/[\u200b\ufeff\u00ad]/g, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .normalize('NFC');
}

/** The value of a number as people and spreadsheets write it, or NaN. */
export function readNumber(text: string): number {
  const plain = text.normalize('NFKC').trim().replace(/^'/, '').replace('\u2212', '-').replace(',', '.');
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : Number.NaN;
}

function checkedText(raw: string, entry: Entry): string {
  const text = tidy(raw);
  if (text.length > MAX_PHRASE_CHARACTERS && [...text].length > MAX_PHRASE_CHARACTERS) {
    throw invalid(entry.place(), `${quote(text)} is longer than ${MAX_PHRASE_CHARACTERS} characters. Shorten it.`);
  }
  if (text.includes('\ufffd')) {
    throw invalid(entry.place(), `${quote(text)} has lost a character to a wrong encoding. Type it again.`);
  }
  return text;
}

/** Checks an entry. A blank one gives nothing. */
export function toPhrase(entry: Entry): ParsedPhrase | undefined {
  const phrase = checkedText(entry.phrase, entry);
  const written = entry.boost?.trim();
  const soundsLike = [...new Set(entry.soundsLike?.map((text) => checkedText(text, entry)))].filter(Boolean);
  if (!phrase) {
    if (written || soundsLike.length) throw invalid(entry.place(), 'the phrase is missing. Add it, or remove the row.');
    return undefined;
  }
  if (soundsLike.length > MAX_SOUNDS_LIKE) {
    throw invalid(entry.place(), `${quote(phrase)} has over ${MAX_SOUNDS_LIKE} pronunciations. Remove some.`);
  }
  const boost = written ? readNumber(written) : DEFAULT_BOOST;
  if (!(boost >= 0 && boost <= MAX_BOOST)) {
    throw invalid(
      entry.place(),
      `the boost of ${quote(phrase)} is ${quote(written ?? '')}. Use a number from 0 to ${MAX_BOOST}, or leave it out.`,
    );
  }
  return soundsLike.length ? { phrase, boost, soundsLike } : { phrase, boost };
}

/** The number of the line that holds a position of the text. */
export function lineAt(text: string, position: number): number {
  return text.slice(0, position).split(/\r\n?|\n/).length;
}
