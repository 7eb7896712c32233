import { type AudioWindow, lengthOf } from '../audio/types.ts';
import { lowerCase } from '../languages/case.ts';
import { hasUnspacedScript } from './join.ts';
import { SENTENCE, WORD } from './thresholds.ts';
import type { Word } from './types.ts';

/** A word, with what is needed to join it to the one before. */
export interface SpacedWord extends Word {
  spaceBefore: boolean;
  /** Whisper's code for the language that it was spoken in. */
  language?: string;
  /** The model's probability for the punctuation that follows it, if any. */
  markConfidence?: number;
  /** Whisper's scores for the window that it was decoded in. */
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

/** In these scripts, any letter but a small kana can start a word. */
const MAY_START_WORD = /^(?![ぁぃぅぇぉっゃゅょァィゥェォッャュョ々])[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]/u;

type Speech = AudioWindow['speech'];

/**
 * Finds a pause inside a token's time. Alignment gives each pause to the token after it. That is harmless if the token
 * is punctuation, but otherwise it makes the next word seem to start before the pause.
 */
function pauseIn({ text, start, end }: TimedPiece, speech: Speech): { onset: number; seconds: number } | undefined {
  const at = speech.findLastIndex((span) => span.start - WORD.earlyOnset < end);
  if (at < 1 || !/[\p{L}\p{N}\p{M}]$/u.test(text)) return undefined;
  const [before, after] = [speech[at - 1], speech[at]];
  const seconds = before.pauseAfter ?? after.start - before.end;
  if (start >= after.start || seconds <= WORD.pause || lengthOf(after) <= WORD.pause) return undefined;
  const opensWord = hasUnspacedScript(text) || (text.startsWith(' ') && before.end - start < WORD.hangover);
  return opensWord ? { onset: Math.min(after.start, end), seconds } : undefined;
}

/** Where words start in a text: after spaces, at `breaks`, and by the browser's dictionary in scripts without spaces. */
export function wordStarts(text: string, breaks: readonly number[]): number[] {
  const chunks = [0, ...breaks].flatMap((from, at) =>
    Array.from(text.slice(from, breaks[at]).matchAll(/\S+/g), (found) => ({
      chunk: found[0],
      index: from + found.index,
    })),
  );
  const parts = chunks.flatMap(({ chunk, index }) =>
    hasUnspacedScript(chunk)
      ? Array.from(new Intl.Segmenter(undefined, { granularity: 'word' }).segment(chunk), (part) => ({
          text: part.segment,
          index: index + part.index,
        }))
      : [{ text: chunk, index }],
  );
  // Lone punctuation joins the word before it. An opening bracket or quotation mark joins the word after it.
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

/** Groups tokens into words. Text with no letter or digit gives none. `speech` is that of the tokens' window. */
export function groupWords(pieces: readonly TimedPiece[], speech: Speech = []): SpacedWord[] {
  const text = pieces.map((piece) => piece.text).join('');
  // Each UTF-16 unit gets an even share of its token, and of any textless tokens that began its character.
  const units: Omit<TimedPiece, 'text'>[] = [];
  const breaks: number[] = [];
  let first = 0;
  for (const [index, piece] of pieces.entries()) {
    if (piece.text === '') continue;
    const group = pieces.slice(first, index + 1);
    const probability = group.reduce((sum, part) => sum + part.probability, 0) / group.length;
    const spaces = piece.text.length - piece.text.trimStart().length;
    // The last token is left alone, since its time lasts until the end-of-text token's, which may be at a later noise.
    const pause = index < pieces.length - 1 ? pauseIn({ ...piece, start: group[0].start }, speech) : undefined;
    if (pause && pause.seconds >= SENTENCE.markedPause && MAY_START_WORD.test(piece.text)) breaks.push(units.length);
    const from = pause?.onset ?? group[0].start;
    const step = (piece.end - from) / Math.max(1, piece.text.length - spaces);
    for (let unit = 0; unit < piece.text.length; unit++) {
      const start = from + Math.max(0, unit - spaces) * step;
      units.push({ start, end: start + step, probability });
    }
    first = index + 1;
  }
  return wordStarts(text, breaks).map((from, index, starts) => {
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

/** A word without its case and punctuation. Its combining marks stay, as they are the vowels of Hindi and Thai. */
export const bareText = ({ text, language }: Pick<SpacedWord, 'text' | 'language'>): string =>
  lowerCase(text.normalize(), language).replace(/[^\p{L}\p{N}\p{M}]/gu, '');

export const meanConfidence = (words: readonly Word[]): number =>
  words.reduce((sum, word) => sum + word.confidence, 0) / words.length;

export function textOf(words: readonly Pick<SpacedWord, 'text' | 'spaceBefore'>[]): string {
  return words.map((word, index) => (index > 0 && word.spaceBefore ? ` ${word.text}` : word.text)).join('');
}
