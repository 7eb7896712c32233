import { escapeRegExp } from '../algorithms/escape-regexp.ts';
import type { LoadProgress } from '../client/types.ts';

/** An estimate, rounded so that it does not flicker. */
export function timeLeft(seconds: number): string {
  if (seconds < 55) return `about ${Math.max(5, Math.ceil(seconds / 5) * 5)} s left`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `about ${minutes} min left` : `about ${Math.round(minutes / 60)} h left`;
}

export function dateAndTime(time: number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export function size(bytes: number): string {
  if (bytes >= 1e9) return `${(bytes / 1e9).toFixed(1)} GB`;
  return `${(bytes / 1e6).toFixed(bytes < 1e7 ? 1 : 0)} MB`;
}

/** A number with its noun, as `1 phrase` or `2,000 phrases`. */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString('en')} ${amount === 1 ? noun : plural}`;
}

export function loadingText(progress: LoadProgress | undefined): string {
  if (progress?.stage === 'prepare') return 'Preparing the model…';
  return progress?.total
    ? `Loading the model: ${size(progress.loaded)} of ${size(progress.total)}`
    : 'Loading the model…';
}

/** Finds text as it was typed: by default in any case, and within words too. */
export function searchPattern(query: string, { matchCase = false, wholeWords = false } = {}): RegExp | undefined {
  const text = query.trim().normalize('NFC').replace(/\s+/g, ' ');
  if (!text) return undefined;
  const literal = escapeRegExp(text);
  const letter = '[\\p{L}\\p{N}\\p{M}]';
  return new RegExp(wholeWords ? `(?<!${letter})${literal}(?!${letter})` : literal, matchCase ? 'gu' : 'giu');
}
