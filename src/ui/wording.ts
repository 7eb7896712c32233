import type { LoadProgress } from '../client/types.ts';

/** A time in a recording, as `1:05` or `1:02:05`. */
export function clock(seconds: number): string {
  const whole = Math.floor(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (value: number): string => String(value).padStart(2, '0');
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** An estimate, rounded so that it does not flicker. */
export function timeLeft(seconds: number): string {
  if (seconds < 55) return `about ${Math.max(5, Math.ceil(seconds / 5) * 5)} s left`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `about ${minutes} min left` : `about ${Math.round(minutes / 60)} h left`;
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

/** Finds text as it was typed, in any case. */
export function searchPattern(query: string): RegExp | undefined {
  const text = query.trim().normalize('NFC');
  return text ? new RegExp(text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'), 'giu') : undefined;
}
