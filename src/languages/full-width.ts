// Whisper gives Chinese and Japanese the marks of English, and often leaves out the last one.
import { CLAUSE_END, SENTENCE_END } from './punctuation.ts';

const LETTER = String.raw`[\p{sc=Han}\p{scx=Hiragana}\p{scx=Katakana}](?<!\p{P})`;
const NARROW_MARK = new RegExp(`(?<=${LETTER})[,?!:;]$`, 'u');
const OPEN_END = new RegExp(`${LETTER}$`, 'u');
const FULL_WIDTH_OFFSET = 0xfee0;

/** Gives the words of those scripts their own marks, which take no space after them. */
export function withFullWidthMarks<Word extends { text: string; spaceBefore: boolean }>(
  words: readonly Word[],
  language: string,
): Word[] {
  const widen = (mark: string): string =>
    mark === ',' && language === 'ja' ? '、' : String.fromCharCode(mark.charCodeAt(0) + FULL_WIDTH_OFFSET);
  return words.map((word, index) => ({
    ...word,
    text: word.text.replace(NARROW_MARK, widen),
    spaceBefore: word.spaceBefore && !NARROW_MARK.test(words[index - 1]?.text ?? ''),
  }));
}

/** The mark that ends a text, from the likeliest `next` pieces. There is none if a comma was likelier. */
export function closingMark<Piece extends { text: string }>(text: string, next: readonly Piece[]): Piece | undefined {
  const mark = next.find(
    (piece) => /^\p{P}$/u.test(piece.text) && (SENTENCE_END.test(piece.text) || CLAUSE_END.test(piece.text)),
  );
  return mark && OPEN_END.test(text) && /[。?!？！]/.test(mark.text) ? mark : undefined;
}
