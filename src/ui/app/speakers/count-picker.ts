import { html, type TemplateResult } from 'lit';
import { MAX_SPEAKERS } from '../../../audio/types.ts';
import { count } from '../../wording.ts';
import type { JobChoices } from '../library/types.ts';

type Choice = NonNullable<JobChoices['speakers']>;

const optionFor = (value: Choice, label: string, chosen: Choice): TemplateResult =>
  html`<option value=${String(value)} .selected=${value === chosen}>${label}</option>`;

/** The options of a select for how many speakers there are. */
export function countOptions(chosen: Choice): TemplateResult[] {
  const counts = Array.from({ length: MAX_SPEAKERS }, (_, index) =>
    optionFor(index + 1, count(index + 1, 'speaker'), chosen),
  );
  return [optionFor(true, 'Find out how many', chosen), ...counts];
}

/** The options of a select for telling speakers apart: not at all, by channel, or by a number of voices. */
export function speakerOptions(chosen: Choice): TemplateResult[] {
  return [
    optionFor(false, 'Do not tell them apart', chosen),
    optionFor('channels', 'One on each channel', chosen),
    ...countOptions(chosen),
  ];
}

/** What the value of one of those options stands for. */
export const speakerChoice = (value: string): Choice =>
  value === 'channels' ? value : Number(value) || value === 'true';
