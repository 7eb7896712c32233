import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { quote } from '../../../phrases/parse/entry.ts';
import type { Segment } from '../../../transcript/types.ts';
import { isComposing } from './composing.ts';
import type { Writing } from './words.ts';

/** A correction that is being typed. */
export interface Correction {
  key: number;
  /** The line as it was when typing began. */
  base: Segment;
  text: string;
}

/** Why a line was not split or joined, with any ways to do it after all. */
export interface Obstacle {
  text: string;
  ways?: { label: string; run(): void }[];
}

/** What the editor can ask of its view. */
export interface EditorActions {
  type(text: string): void;
  save(refocus: boolean): void;
  cancel(): void;
  /** Absent where another tab has split or joined the line meanwhile. */
  lines?: { split(): void; join(side: -1 | 1): void; reassign(): void; first: boolean; last: boolean };
}

function actionFor(event: KeyboardEvent, { save, cancel, lines }: EditorActions): (() => void) | undefined {
  const { key, target } = event;
  if (isComposing(event)) return undefined;
  if (key === 'Escape') return cancel;
  if (!(target instanceof HTMLTextAreaElement)) return undefined;
  if (key === 'Enter') return event.shiftKey && lines ? lines.split : () => save(true);
  // A key that is held down to empty a line must not go on into the next.
  if (!lines || event.repeat) return undefined;
  if (key === 'Backspace' && target.selectionEnd === 0) return () => lines.join(-1);
  if (key === 'Delete' && target.selectionStart === target.value.length) return () => lines.join(1);
  return undefined;
}

function renderConflict({ base }: Correction, stored: string): TemplateResult | typeof nothing {
  if (stored === base.text) return nothing;
  const change = stored ? `changed this line to “${stored}”` : `removed the line ${quote(base.text)}`;
  return html`<p class="caution small" role="status">Meanwhile, another tab ${change}. Save keeps your text, and Cancel keeps that change.</p>`;
}

/** The field in which a line is corrected. `stored` is its text as it is now, which another tab may have changed. */
export function renderEditor(
  correction: Correction,
  stored: string,
  { dir, lang }: Writing,
  obstacle: Obstacle | undefined,
  actions: EditorActions,
): TemplateResult {
  const { lines } = actions;
  const onKey = (event: KeyboardEvent): void => {
    const action = actionFor(event, actions);
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  };
  const onLeave = ({ relatedTarget, currentTarget }: FocusEvent): void => {
    if (!(currentTarget as Element).contains(relatedTarget as Node) && document.hasFocus()) actions.save(false);
  };
  // Safari does not focus a clicked button, so the field would be left, and saved, before Cancel's click arrives.
  const keepFocus = (event: Event): void => event.preventDefault();
  const tool = (label: string, keys: string, action: () => void, hidden = false): TemplateResult =>
    html`<button type="button" class="quiet" part="button" title=${keys} ?hidden=${hidden} @click=${action}>${label}</button>`;
  return html`<div class="editor" @keydown=${onKey} @focusout=${onLeave}>
    <textarea aria-label="Text" dir=${correction.base.text ? dir : 'auto'} lang=${lang ?? nothing} .value=${live(correction.text)}
      @input=${({ target }: Event) => actions.type((target as HTMLTextAreaElement).value)}></textarea>
    ${renderConflict(correction, stored)}
    <div class="row caution" role="alert" ?hidden=${!obstacle} @mousedown=${keepFocus}>
      ${obstacle?.text}${obstacle?.ways?.map(({ label, run }) => html`<button type="button" part="button" @click=${run}><bdi class="clip">${label}</bdi></button>`)}
    </div>
    <div class="row" @mousedown=${keepFocus}>
      <button type="button" class="primary" part="button" @click=${() => actions.save(true)}>Save</button>
      <button type="button" part="button" @click=${actions.cancel}>Cancel</button>
      ${
        lines
          ? [
              tool('Split here', 'Shift+Enter', lines.split),
              tool('Join previous', 'Backspace at the start', () => lines.join(-1), lines.first),
              tool('Join next', 'Delete at the end', () => lines.join(1), lines.last),
              tool('Speaker…', 'Change who says this line', lines.reassign),
            ]
          : nothing
      }
    </div>
    <slot name="editor-hint"></slot>
  </div>`;
}
