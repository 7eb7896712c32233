import { html, type TemplateResult } from 'lit';
import { loadingText, timeLeft } from '../../wording.ts';
import type { FileJob } from './file-queue.ts';

/** How far a file has come, in words. */
export function jobText({ state, progress, secondsLeft, loading, speakers, aligns }: FileJob): string {
  if (state === 'waiting') return 'Waiting';
  if (state === 'loading') return loadingText(loading);
  if (secondsLeft === undefined) return speakers ? 'Finding speakers…' : aligns ? 'Timing the text…' : 'Transcribing…';
  return `${Math.floor(progress * 100)}%, ${timeLeft(secondsLeft)}`;
}

export function progressBar(label: string, value: number): TemplateResult {
  return html`<progress aria-label=${label} .value=${value}></progress>`;
}
