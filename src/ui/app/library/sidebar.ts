import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { guard } from 'lit/directives/guard.js';
import { repeat } from 'lit/directives/repeat.js';
import { clock } from '../../../transcript/clock.ts';
import { iconButton } from '../../components/icons.ts';
import { chooseFile, define, textOf } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { count } from '../../wording.ts';
import { type FileJob, fileQueue } from '../jobs/file-queue.ts';
import { jobText, progressBar } from '../jobs/job-status.ts';
import { work } from '../jobs/work-locks.ts';
import { route } from '../route.ts';
import { backUp } from '../transfer/back-up.ts';
import { chooseExports } from '../transfer/export-dialog.ts';
import { restore } from '../transfer/restore.ts';
import { View } from '../view.ts';
import { library } from './library.ts';
import { LibrarySearch } from './search.ts';
import type { Entry } from './types.ts';

const PAGE = 100;
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });

const isInterrupted = ({ id, resumeAt }: Entry): boolean => resumeAt !== null && !work.isUnderWay(id);

function renderJob(job: FileJob): TemplateResult {
  const { id, name, state } = job;
  return html`<li class="job ${id === route.id ? 'open' : ''}">
    <div class="grow">
      <a class="name" dir="auto" href=${route.link(id)}>${name}</a>
      <p class="small muted">${jobText(job)}</p>
      ${state === 'waiting' ? nothing : progressBar(name, job.progress)}
    </div>
    ${iconButton('close', `Cancel ${name}`, () => fileQueue.cancel(job))}
  </li>`;
}

function renderEntry({ id, title, created, duration, preview }: Entry, mark: string): TemplateResult {
  return html`<a class="entry" href=${route.link(id)} aria-current=${id === route.id ? 'page' : nothing}>
    <span class="name" dir="auto">${title}</span>
    <span class="clip small muted" dir="auto">${preview}</span>
    <span class="facts muted">${DAY.format(created)}${duration ? ` · ${clock(duration)}` : ''}
      ${mark ? html`<span class="mark ${mark === 'Unfinished' ? 'unfinished' : ''}">${mark}</span>` : nothing}</span>
  </a>`;
}

function renderContinueAll(): TemplateResult | typeof nothing {
  const interrupted = library.entries.filter(isInterrupted);
  if (!interrupted.length) return nothing;
  const run = async (): Promise<void> => {
    for (const entry of interrupted.toReversed()) await fileQueue.continue(entry);
  };
  return html`<button type="button" class="link small" @click=${run}>Continue ${interrupted.length} unfinished</button>`;
}

async function chooseBackup(): Promise<void> {
  const file = await chooseFile('.zip');
  if (file) await restore(file);
}

/** The queue of files, and the library with its search. */
export class Sidebar extends View {
  @state() private shown = PAGE;
  readonly #search = new LibrarySearch();

  constructor() {
    super();
    observe(this, () => [library, fileQueue, work, route, this.#search]);
  }

  protected override render(): TemplateResult {
    const { jobs } = fileQueue;
    const queued = new Set(jobs.map(({ id }) => id));
    const { replaced } = library;
    const entries = library.entries.filter((entry) => !queued.has(entry.id) && this.#search.shows(entry));
    const more = (): void => {
      this.shown += PAGE;
    };
    const item = (entry: Entry): TemplateResult => {
      const mark = isInterrupted(entry) ? 'Unfinished' : replaced.has(entry.id) ? 'Earlier version' : '';
      return html`<li>${guard([entry, mark, entry.id === route.id], () => renderEntry(entry, mark))}</li>`;
    };
    const remaining = this.#search.isActive ? this.#search.remaining : 0;
    const outcome = remaining ? 'Searching…' : `${count(entries.length, 'transcript')} found`;
    const nothingYet = library.loaded && !entries.length ? 'Your transcripts will be kept here, on this device.' : '';
    return html`
      <input type="search" aria-label="Search all transcripts" placeholder="Search transcripts" @input=${(event: Event) => this.#search.setQuery(textOf(event))}>
      <div class="lists">
        ${jobs.length ? html`<h2 id="queue">Queue</h2><ul aria-labelledby="queue">${repeat(jobs, (job) => job.id, renderJob)}</ul>` : nothing}
        <div class="row heading"><h2 id="library" class="grow">Library</h2>${renderContinueAll()}</div>
        <p class="small muted note" role="status">${this.#search.isActive ? outcome : nothingYet}</p>
        ${remaining ? progressBar('Search', 1 - remaining / library.entries.length) : nothing}
        <ul aria-labelledby="library">${repeat(entries.slice(0, this.shown), (entry) => entry.id, item)}</ul>
        ${entries.length > this.shown ? html`<button type="button" class="link" @click=${more}>Show older</button>` : nothing}
      </div>
      <div class="row library-tools small">
        <button type="button" class="link" @click=${backUp}>Back up</button>
        <button type="button" class="link" @click=${chooseBackup}>Restore</button>
        <button type="button" class="link" ?hidden=${entries.length < 2} @click=${() => chooseExports(entries)}>Export several</button>
      </div>
    `;
  }
}

define('app-sidebar', Sidebar);
