import { html, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { isChecked, textOf } from '../../dom.ts';
import { count, dateAndTime } from '../../wording.ts';
import { openDialog, renderAnswers } from '../dialog.ts';
import { library } from '../library/library.ts';
import type { Entry } from '../library/types.ts';
import { settings } from '../settings.ts';
import { EXPORTS, type ExportKind, exportSeveral } from './export.ts';

/** The choices that all exports share. */
export function renderExportOptions(): TemplateResult {
  const option = (name: 'times' | 'speakerLabels', label: string, where: string): TemplateResult =>
    html`<label class="check explained"><input type="checkbox" .checked=${live(settings.values[name])} @change=${(event: Event) => settings.set({ [name]: isChecked(event) })}>
      <span>${label}<span class="small muted">${where}</span></span></label>`;
  return html`${option('times', 'Times in documents', 'Word, Markdown and print')}
    ${option('speakerLabels', 'Speakers’ names', 'In exports and copies')}`;
}

/** Asks which of some transcripts to export, and as what. */
export async function chooseExports(entries: readonly Entry[]): Promise<void> {
  const chosen = new Set(entries);
  const { replaced } = library;
  const facts = ({ id, created }: Entry): string =>
    dateAndTime(created) + (replaced.has(id) ? ' · Earlier version' : '');
  let kind: ExportKind = 'docx';
  const box = (label: unknown, some: readonly Entry[]): TemplateResult => {
    const toggle = (event: Event): void => {
      for (const entry of some) chosen[isChecked(event) ? 'add' : 'delete'](entry);
      dialog.update();
    };
    return html`<label class="check"><input type="checkbox" .checked=${live(some.every((entry) => chosen.has(entry)))} @change=${toggle}>${label}</label>`;
  };
  const setKind = (event: Event): void => {
    kind = textOf(event) as ExportKind;
  };
  const dialog = openDialog(
    'Export several',
    () => html`${box('All', entries)}
      <div class="pick-list" role="group" aria-label="Transcripts">
        ${entries.map((entry) => box(html`<span dir="auto">${entry.title}<span class="small muted">${facts(entry)}</span></span>`, [entry]))}
      </div>
      <div class="choice"><label for="export-kind">Format</label>
        <select id="export-kind" @change=${setKind}>${Object.entries(EXPORTS).map(([value, { label }]) => html`<option value=${value}>${label}</option>`)}</select></div>
      ${renderExportOptions()}
      ${renderAnswers(`Export ${count(chosen.size, 'transcript')}`, { disabled: chosen.size === 0 })}`,
  );
  if ((await dialog.closed) === 'yes')
    await exportSeveral(
      entries.filter((entry) => chosen.has(entry)),
      kind,
    );
}
