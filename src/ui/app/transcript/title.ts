import { html, type TemplateResult } from 'lit';
import { languageName } from '../../../languages/names.ts';
import { tidy } from '../../../phrases/parse/entry.ts';
import { clock } from '../../../transcript/clock.ts';
import { isComposing } from '../../components/transcript/composing.ts';
import { dateAndTime } from '../../wording.ts';
import { MAX_TITLE_CHARACTERS } from '../library/entries.ts';
import type { Entry } from '../library/types.ts';
import type { History } from './history.ts';

/** A transcript's title, which can be typed over, and a line of facts. */
export function renderTitle(entry: Entry, history: History): TemplateResult {
  const { title, created, duration, language, choices, modelName } = entry;
  const rename = ({ target }: Event): void => {
    const field = target as HTMLTextAreaElement;
    field.value = tidy(field.value) || title;
    if (field.value !== title) history.apply('change of title', [], { title: field.value });
  };
  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || isComposing(event)) return;
    event.preventDefault();
    document.querySelector('main')?.focus();
  };
  const facts = [
    dateAndTime(created),
    duration > 0 && clock(duration),
    language !== 'und' && languageName(language),
    choices?.translate && 'translated into English',
    choices?.track && (choices.track === 'all' ? 'all tracks' : `track ${choices.track}`),
    modelName,
  ];
  // The heading lies under the field, and makes it as tall as the title needs.
  return html`<div class="title">
      <h1 dir="auto">${title}</h1>
      <textarea class="quiet" aria-label="Title" title="Rename" dir="auto" rows="1" spellcheck="false" maxlength=${MAX_TITLE_CHARACTERS}
        .value=${title} @change=${rename} @keydown=${onKey}></textarea>
    </div>
    <p class="small muted">${facts.filter(Boolean).join(' · ')}</p>`;
}
