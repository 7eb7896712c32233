import { html, nothing, type TemplateResult } from 'lit';
import { query, state } from 'lit/decorators.js';
import { cache } from 'lit/directives/cache.js';
import { keyed } from 'lit/directives/keyed.js';
import { repeat } from 'lit/directives/repeat.js';
import { icon, iconButton } from '../../components/icons.ts';
import '../../components/phrases/editor.ts';
import { PhraseLists } from '../../components/phrases/lists.ts';
import { carriesFiles, define, takeFiles } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { recording } from '../jobs/recording.ts';
import { library } from '../library/library.ts';
import '../library/sidebar.ts';
import { engine } from '../models/engine.ts';
import { modelSummary } from '../models/model-status.ts';
import '../models/settings-panel.ts';
import { type Notice, notices } from '../notices.ts';
import { route } from '../route.ts';
import { settings } from '../settings.ts';
import '../transcript/page.ts';
import { View } from '../view.ts';
import { renderHome } from './home.ts';
import { OPENABLE_TYPES, openFiles } from './open-files.ts';
import { renderLanguage, renderRecorder } from './toolbar.ts';

/** As in the style sheets. */
const PHONE = matchMedia('(width < 760px)');
const PANELS = { phrases: 'Phrases', settings: 'Settings' };
const ANNOUNCEMENTS = {
  idle: '',
  starting: 'Getting ready. Do not speak yet.',
  recording: 'Recording.',
  finishing: 'Finishing.',
};

function renderNotice(notice: Notice): TemplateResult {
  const { text, problem, action } = notice;
  const act = (): void => {
    notices.dismiss(notice);
    action?.run();
  };
  return html`<div class="notice row ${problem ? 'error' : ''}" role=${problem ? 'alert' : nothing}>
    <span class="grow">${text}</span>
    ${action ? html`<button type="button" class="link" @click=${act}>${action.label}</button>` : nothing}
    ${problem || action ? iconButton('close', 'Dismiss', () => notices.dismiss(notice)) : nothing}
  </div>`;
}

/** The app's frame: the toolbar, the sidebar, the open page and the panels over it. */
export class Shell extends View {
  @state() private panel: keyof typeof PANELS | undefined;
  /** On a narrow screen, whether the sidebar is shown in place of the page. */
  @state() private browsing = false;
  @state() private dropping = false;
  @query('#files') private picker!: HTMLInputElement;
  @query('#panel') private dialog!: HTMLDialogElement;

  constructor() {
    super();
    observe(this, () => [library, route, engine, settings, notices, recording, PhraseLists.shared]);
    PHONE.addEventListener('change', () => this.requestUpdate());
    route.subscribe(() => notices.dismiss('edit', 'sound'));
    for (const type of ['dragover', 'dragleave', 'drop'] as const)
      addEventListener(type, (event) => this.#onDrag(event));
    addEventListener('paste', ({ clipboardData }) => {
      void openFiles([...(clipboardData?.files ?? [])].filter(({ type }) => /^(audio|video)\//.test(type)));
    });
  }

  protected override updated(): void {
    const title = library.entry(route.id)?.title;
    document.title = `${recording.state === 'recording' ? '● ' : ''}${title ? `${title} – ` : ''}Sotto`;
    document.documentElement.dataset.theme = settings.values.theme;
    if (this.panel && !this.dialog.open) this.dialog.showModal();
  }

  protected override render(): TemplateResult {
    const browse = (): void => {
      this.browsing = !this.browsing;
    };
    const skip = (): void => this.querySelector('main')?.focus();
    return html`<div class="frame ${this.browsing ? 'browsing' : ''}" @click=${this.#onClick}>
        <header class="brand row">
          <button type="button" class="primary skip" @click=${skip}>Skip to the transcript</button>
          <button type="button" class="quiet square browse" aria-label="Library" aria-expanded=${this.browsing} @click=${browse}>${icon(this.browsing ? 'close' : 'menu')}</button>
          <a href=${route.link('')} class="row grow" title="Start page"><span class="logo">${icon('wave')}</span>Sotto</a>
          ${PHONE.matches ? renderLanguage() : nothing}
          ${iconButton('settings', 'Settings', this.#opener('settings'))}
        </header>
        ${this.#renderToolbar()}
        <nav aria-label="Transcripts">
          <app-sidebar></app-sidebar>
          <button type="button" class="quiet engine small muted ${engine.model?.state}" @click=${this.#opener('settings')}>
            <span class="visually-hidden">Model: </span><span class="clip">${modelSummary()}</span></button>
        </nav>
        <main tabindex="-1">${this.#renderPage()}</main>
        <section class="notices" aria-label="Messages" aria-live="polite">
          <span class="visually-hidden">${ANNOUNCEMENTS[recording.state]}</span>
          ${repeat(notices.list, (notice) => notice, renderNotice)}
        </section>
        ${this.dropping ? html`<div class="drop-overlay" aria-hidden="true">${icon('upload')}Drop to transcribe</div>` : nothing}
      </div>
      ${this.#renderPanel()}`;
  }

  #renderToolbar(): TemplateResult {
    const listed = engine.phrasesOf().length;
    const showPage = (): void => {
      this.browsing = false;
    };
    return html`<section class="toolbar row ${recording.state} ${recording.paused ? 'paused' : ''}" aria-label="Record or open">
      ${renderRecorder(showPage)}
      ${PHONE.matches ? nothing : renderLanguage()}
      <button type="button" class="quiet" @click=${this.#opener('phrases')}>${icon('phrases')}<span class="label">Phrases</span>
        ${listed ? html`<span class="badge">${listed.toLocaleString('en', { notation: 'compact' })}</span>` : nothing}</button>
      <button type="button" class="open" @click=${() => this.picker.click()}>${icon('upload')}<span class="label">Open files</span></button>
      <input id="files" type="file" hidden multiple accept=${OPENABLE_TYPES} @change=${(event: Event) => openFiles(takeFiles(event))}>
    </section>`;
  }

  #renderPage(): unknown {
    const entry = library.entry(route.id);
    if (entry) return keyed(entry.id, html`<app-transcript-page .entry=${entry}></app-transcript-page>`);
    return route.id && !library.loaded ? nothing : renderHome(() => this.picker.click(), this.#opener('phrases'));
  }

  #renderPanel(): TemplateResult {
    const onClose = (): void => {
      this.panel = undefined;
    };
    const close = (): void => {
      this.dialog.close();
      onClose();
    };
    // The editor is kept while the panel is closed, and with it its Undo.
    const phrases = html`<p class="small muted">Sotto listens for these, and spells them your way. Changes apply at once, even while you record.</p>
      <sotto-phrase-editor></sotto-phrase-editor>`;
    return html`<dialog id="panel" class=${this.panel ?? ''} aria-labelledby="panel-title" closedby="any" @cancel=${onClose} @close=${onClose}>
      <div class="row"><h2 id="panel-title" class="grow">${PANELS[this.panel ?? 'settings']}</h2>${iconButton('close', 'Close', close)}</div>
      ${cache(this.panel === 'phrases' ? phrases : nothing)}${this.panel === 'settings' ? html`<app-settings></app-settings>` : nothing}
    </dialog>`;
  }

  #opener(panel: keyof typeof PANELS): () => void {
    return () => {
      this.panel = panel;
    };
  }

  async #onClick(event: Event): Promise<void> {
    if (!(event.target as Element).closest('a') || !this.browsing) return;
    this.browsing = false;
    await this.updateComplete;
    this.querySelector('main')?.focus();
  }

  #onDrag(event: DragEvent): void {
    if (!carriesFiles(event)) return;
    // Otherwise the browser would leave the app to show the file.
    event.preventDefault();
    this.dropping = event.type === 'dragover' && !this.panel;
    if (event.type === 'drop' && !this.panel) void openFiles([...(event.dataTransfer?.files ?? [])]);
  }
}

define('app-shell', Shell);
