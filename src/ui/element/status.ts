import { html, nothing, type TemplateResult } from 'lit';
import type { Message, Say } from '../labels/say.ts';
import { loadingText } from '../wording.ts';
import type { ElementJobs } from './jobs.ts';

/** The outcome of something the user did. It shows in place of the jobs' status. */
export interface Note {
  message: Message;
  undo?(): void;
}

/** An element's errors and warnings. */
export function renderMessages({ failures, warnings }: ElementJobs, say: Say): TemplateResult {
  return html`<div class="messages small" role="alert" lang=${say.language}>
    ${failures.map(({ label, file }) => html`<p part="error" class="problem" dir="auto">${file ? html`<bdi>${file}</bdi>: ` : nothing}${say(label)}</p>`)}
    ${warnings.map((message) => html`<p part="warning" class="caution" dir="auto">${say(...message)}</p>`)}
  </div>`;
}

/** An element's status line and progress bar. `instead` is shown in place of the status, which is still read out. */
export function renderStatus(jobs: ElementJobs, say: Say, note?: Note, instead?: TemplateResult): TemplateResult {
  const { loading, dictation } = jobs;
  const progress = loading?.progress ?? jobs.progress;
  // While the model loads, it matters only whether the user may speak.
  const message = note?.message ?? (!loading || dictation.state === 'recording' ? jobs.status : undefined);
  const line = (load: typeof loading): string =>
    [message && say(...message), load && loadingText(load, say)].filter(Boolean).join(' ');
  // Megabytes tick by too fast to be read out.
  const [shown, spoken] = [line(loading), line(loading && { ...loading, total: 0 })];
  const cancellable = jobs.busy && (dictation.state === 'idle' || (dictation.state !== 'starting' && !!loading));
  const link = (label: string, action: () => void): TemplateResult =>
    html`<button type="button" class="link" part="button" @click=${action}>${label}</button>`;
  return html`<div part="status" class="small muted" lang=${say.language}>
    <span class="visually-hidden" role="status">${spoken}</span>
    <div class="row" ?hidden=${!shown}>
      ${instead ?? html`<span aria-hidden="true" dir="auto">${shown}</span>`}
      ${note?.undo ? link(say('undo'), note.undo) : nothing}
      ${cancellable ? link(say('cancel'), () => jobs.cancel()) : nothing}
    </div>
    ${progress === undefined ? nothing : html`<progress aria-label=${say('progress')} .value=${progress}></progress>`}
  </div>`;
}
