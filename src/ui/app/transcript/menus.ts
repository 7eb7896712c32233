import { html, nothing, type TemplateResult } from 'lit';
import { icon, iconButton } from '../../components/icons.ts';
import { recording } from '../jobs/recording.ts';
import { work } from '../jobs/work-locks.ts';
import { library } from '../library/library.ts';
import type { Entry, Sound } from '../library/types.ts';
import { chooseSound } from '../sound/choose-sound.ts';
import { canAddTake, fileOf } from '../sound/takes.ts';
import { showSpeakers } from '../speakers/speakers-dialog.ts';
import { downloadSound, EXPORTS, type ExportKind, exportTranscript } from '../transfer/export.ts';
import { renderExportOptions } from '../transfer/export-dialog.ts';
import { copyTranscript, deleteTranscript, removeFillers } from './actions.ts';
import { transcribeAgain } from './again-dialog.ts';

function item(label: string, run: () => unknown, { hint = '', disabled = false } = {}): TemplateResult {
  const onClick = ({ target }: Event): void => {
    (target as Element).closest<HTMLElement>('[popover]')?.hidePopover();
    run();
  };
  return html`<button type="button" class="quiet" ?disabled=${disabled} @click=${onClick}>${label} <span class="small muted">${hint}</span></button>`;
}

/** Hangs a menu under its button, and keeps it on the screen. */
function place({ target }: Event): void {
  const menu = target as HTMLElement;
  const button = document.querySelector(`[popovertarget="${menu.id}"]`)?.getBoundingClientRect();
  if (!button) return;
  menu.style.setProperty('--top', `${button.bottom + 4}px`);
  menu.style.setProperty('--right', `${innerWidth - button.right}px`);
}

const menu = (id: string, label: string, items: unknown): TemplateResult =>
  html`<div id=${id} class="menu" popover role="group" aria-label=${label} @beforetoggle=${place}>${items}</div>`;

function exportItems(entry: Entry): TemplateResult {
  const kinds = Object.keys(EXPORTS) as ExportKind[];
  return html`
    ${kinds.map((kind) => item(EXPORTS[kind].label, () => exportTranscript(entry, kind), { hint: `.${kind}` }))}
    ${item('Print', () => print())}
    ${renderExportOptions()}
  `;
}

function soundItems(entry: Entry, sound: Sound): TemplateResult {
  const missing = sound.pieces.size === 0;
  const busy = work.isUnderWay(entry.id);
  const mayAdd = entry.resumeAt === null && !busy && !recording.id && !library.replaced.has(entry.id);
  return html`
    ${item('Transcribe again…', () => transcribeAgain(entry, sound), { disabled: missing || busy })}
    ${canAddTake(sound) ? item('Add to this dictation', () => recording.start(entry), { disabled: !mayAdd }) : nothing}
    ${item('Download sound', () => downloadSound(entry, sound), { disabled: missing })}
    ${fileOf(sound) ? item('Choose another file…', () => chooseSound(entry), { disabled: busy }) : nothing}
  `;
}

/** A transcript's speakers, and the ways out of it: Copy, Export, what can be done with its sound, and Delete. */
export function renderMenus(entry: Entry, sound: Sound, empty: boolean): TemplateResult {
  return html`
    ${iconButton('people', 'Speakers', () => showSpeakers(entry), empty)}
    ${iconButton('copy', 'Copy', () => copyTranscript(entry), empty)}
    <button type="button" class="quiet" popovertarget="exports" ?disabled=${empty}>${icon('download')}<span class="label">Export</span></button>
    ${menu('exports', 'Export as', exportItems(entry))}
    <button type="button" class="quiet square" popovertarget="more" aria-label="More" title="More">${icon('more')}</button>
    ${menu('more', 'More', [item('Remove “uh” and “um”', () => removeFillers(entry), { disabled: empty }), soundItems(entry, sound)])}
    ${iconButton('trash', 'Delete transcript', () => deleteTranscript(entry), work.isUnderWay(entry.id))}
  `;
}
