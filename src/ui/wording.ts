import { escapeRegExp } from '../algorithms/escape-regexp.ts';
import type { LoadProgress } from '../client/types.ts';
import { inEnglish, type Say } from './labels/say.ts';

/** An estimate, rounded so that it does not flicker. */
export function timeLeft(seconds: number): string {
  if (seconds < 55) return `about ${Math.max(5, Math.ceil(seconds / 5) * 5)} s left`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `about ${minutes} min left` : `about ${Math.round(minutes / 60)} h left`;
}

/** A length of time, written so that it cannot be taken for a place in a recording. */
export function timeSpent(seconds: number): string {
  const [whole, minutes] = [Math.max(1, Math.round(seconds)), Math.round(seconds / 60)];
  if (whole < 3600) return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function dateAndTime(time: number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export function size(bytes: number, language = 'en'): string {
  const [amount, unit] = bytes >= 1e9 ? [bytes / 1e9, 'GB'] : [bytes / 1e6, 'MB'];
  const digits = bytes >= 1e9 || bytes < 1e7 ? 1 : 0;
  return `${amount.toLocaleString(language, { minimumFractionDigits: digits, maximumFractionDigits: digits })} ${unit}`;
}

/** A number with its noun, as `1 phrase` or `2,000 phrases`. */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString('en')} ${amount === 1 ? noun : plural}`;
}

export function loadingText(progress: LoadProgress | undefined, say: Say = inEnglish): string {
  if (progress && progress.stage !== 'download') return say(progress.stage === 'prepare' ? 'preparing' : 'converting');
  if (!progress?.total) return say('loading');
  return say('downloading', { loaded: size(progress.loaded, say.language), total: size(progress.total, say.language) });
}

/** Keyboards, and the model, write each of these marks in several ways. */
const ALIKE_MARKS = [/['’‘ʼ]/g, /["“”„]/g];

/** Finds text as it was typed, with any spaces around it: by default in any case, and within words too. */
export function searchPattern(query: string, { matchCase = false, wholeWords = false } = {}): RegExp | undefined {
  if (!query.trim()) return undefined;
  const text = query.normalize('NFC').replace(/\s+/g, ' ');
  const literal = ALIKE_MARKS.reduce((source, marks) => source.replace(marks, marks.source), escapeRegExp(text));
  const letter = '[\\p{L}\\p{N}\\p{M}]';
  const before = wholeWords && !text.startsWith(' ') ? `(?<!${letter})` : '';
  const after = wholeWords && !text.endsWith(' ') ? `(?!${letter})` : '';
  return new RegExp(before + literal + after, matchCase ? 'gu' : 'giu');
}
