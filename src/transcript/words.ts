import { hasUnspacedScript } from './join.ts';
import type { Word } from './types.ts';

/** A word, with what is needed to join it to the one before. */
export interface SpacedWord extends Word {
  spaceBefore: boolean;
  /** Whisper's code for the language that it was spoken in. */
  language?: string;
  /** The model's probability for the punctuation that follows it, if any. */
  markConfidence?: number;
  /** Those of the window that it was decoded in. */
  diagnostics?: { avgLogprob: number; noSpeechProb: number };
}

/** One token's text, time and probability. */
export interface TimedPiece {
  text: string;
  start: number;
  end: number;
  probability: number;
}

const SPOKEN = /[\p{L}\p{N}]/u;
const SPOKEN_PART = /[\p{L}\p{N}](?:.*[\p{L}\p{N}\p{M}])?/su;
const OPENING = /^[\p{Ps}\p{Pi}¿¡]+$/u;

/** Where words start in a text: after spaces, and by the browser's dictionary in scripts without them. */
function wordStarts(text: string): number[] {
  const parts = [...text.matchAll(/\S+/g)].flatMap(({ 0: chunk, index }) =>
    hasUnspacedScript(chunk)
      ? Array.from(new Intl.Segmenter(undefined, { granularity: 'word' }).segment(chunk), (part) => ({
          text: part.segment,
          index: index + part.index,
        }))
      : [{ text: chunk, index }],
  );
  // Punctuation on its own clings to the word before it, or to the next if it opens something.
  const starts: number[] = [];
  let opened: number | undefined;
  for (const part of parts) {
    if (SPOKEN.test(part.text)) {
      starts.push(opened ?? part.index);
      opened = undefined;
    } else if (starts.length === 0 || OPENING.test(part.text)) opened ??= part.index;
  }
  return starts;
}

/** Groups tokens into words. Text with no letter or digit gives none. */
export function groupWords(pieces: readonly TimedPiece[]): SpacedWord[] {
  const text = pieces.map((piece) => piece.text).join('');
  // Each UTF-16 unit gets an even share of its token, and of any textless tokens that began its character.
  const units: Omit<TimedPiece, 'text'>[] = [];
  let first = 0;
  for (const [index, piece] of pieces.entries()) {
    if (piece.text === '') continue;
    const group = pieces.slice(first, index + 1);
    const probability = group.reduce((sum, part) => sum + part.probability, 0) / group.length;
    const spaces = piece.text.length - piece.text.trimStart().length;
    const step = (piece.end - group[0].start) / Math.max(1, piece.text.length - spaces);
    for (let unit = 0; unit < piece.text.length; unit++) {
      const start = group[0].start + Math.max(0, unit - spaces) * step;
      units.push({ start, end: start + step, probability });
    }
    first = index + 1;
  }
  return wordStarts(text).map((from, index, starts) => {
    const written = text.slice(from, starts[index + 1]);
    const spoken = SPOKEN_PART.exec(written) ?? { 0: written, index: 0 };
    const own = units.slice(from + spoken.index, from + spoken.index + spoken[0].length);
    const mark = written.trimEnd().length > spoken.index + spoken[0].length && units[from + spoken.index + own.length];
    return {
      text: written.trim().replace(/\s+/g, ' '),
      spaceBefore: from > 0 ? /\s/.test(text[from - 1]) : !hasUnspacedScript(written),
      start: own[0].start,
      end: own[own.length - 1].end,
      confidence: own.reduce((sum, unit) => sum + unit.probability, 0) / own.length,
      ...(mark && { markConfidence: mark.probability }),
    };
  });
}

/** A word without its case and punctuation. */
export const bareText = ({ text }: Pick<Word, 'text'>): string => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

export const meanConfidence = (words: readonly Word[]): number =>
  words.reduce((sum, word) => sum + word.confidence, 0) / words.length;

export function textOf(words: readonly SpacedWord[]): string {
  return words.map((word, index) => (index > 0 && word.spaceBefore ? ` ${word.text}` : word.text)).join('');
}
