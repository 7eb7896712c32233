import { html, nothing, type TemplateResult } from 'lit';
import { property, query, state } from 'lit/decorators.js';
import { icon } from '../../components/icons.ts';
import type { Correction } from '../../components/transcript/line-editor.ts';
import type { Edit } from '../../components/transcript/line-edits.ts';
import { type Lines, NO_LINES, placeOf } from '../../components/transcript/lines.ts';
import '../../components/transcript/view.ts';
import type { TranscriptView } from '../../components/transcript/view.ts';
import type { Match } from '../../components/transcript/words.ts';
import { define, shortcutKey } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { fileQueue } from '../jobs/file-queue.ts';
import { recording } from '../jobs/recording.ts';
import { work } from '../jobs/work-locks.ts';
import { textLanguage } from '../library/entries.ts';
import { library } from '../library/library.ts';
import type { Entry, Sound } from '../library/types.ts';
import { settings } from '../settings.ts';
import { Playback } from '../sound/playback.ts';
import '../sound/player.ts';
import { chooseSound } from '../sound/choose-sound.ts';
import { showSpeakers } from '../speakers/speakers-dialog.ts';
import { View } from '../view.ts';
import { applyEdit } from './actions.ts';
import { CorrectionStore } from './correction-store.ts';
import { Finder } from './finder.ts';
import { History } from './history.ts';
import { renderMenus } from './menus.ts';
import { renderNotes } from './notes.ts';
import { Review } from './review.ts';
import './subtitles.ts';
import { renderTitle } from './title.ts';

const NO_MATCHES: readonly Match[] = [];

/** One transcript: its title and tools, its text, and its player. It is made anew for each transcript. */
export class TranscriptPage extends View {
  @property({ attribute: false }) entry!: Entry;
  /** Whether the user wants the subtitles shown. Until they say, a video has them. */
  @state() private wantsSubtitles: boolean | undefined;
  /** On a narrow screen, whether Find is shown. */
  @state() private finding = false;
  @state() private hasPicture = false;
  @query('sotto-transcript') private view!: TranscriptView | null;

  readonly #playback = new Playback();
  #history!: History;
  #finder!: Finder;
  #review!: Review;
  #corrections!: CorrectionStore;
  #resumed = false;

  constructor() {
    super();
    observe(this, () => [library, fileQueue, recording, work, settings, this.#history, this.#finder, this.#review]);
    this.#playback.subscribe(() => {
      this.hasPicture = this.#playback.hasPicture;
      // Set directly: a time for every frame need not render the whole page.
      if (this.view && this.#playback.begun) this.view.time = this.#playback.time;
    });
  }

  override connectedCallback(): void {
    this.#history = History.of(this.entry.id);
    this.#finder = new Finder(this.#history);
    this.#review = new Review(this.#history, this.#playback);
    this.#corrections = new CorrectionStore(this.entry.id, (correction) => this.#resume(correction));
    this.#finder.subscribe(() => this.#review.end());
    addEventListener('keydown', this.#onKey);
    super.connectedCallback();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    removeEventListener('keydown', this.#onKey);
    this.#corrections.close();
    this.#playback.unload();
  }

  get #live(): boolean {
    return recording.id === this.entry.id;
  }

  protected override willUpdate(): void {
    if (!this.isConnected) return;
    const { id, soundId } = this.entry;
    const [lines = NO_LINES, sound] = [library.lines.get(id), library.sounds.get(soundId)];
    this.#finder.follow(lines);
    this.#review.follow(lines);
    // The microphone would pick the sound up. A dictation in another tab changes it every few seconds.
    if (this.#live || (work.isElsewhere(id) && !this.entry.file)) this.#playback.unload();
    else if (sound) void this.#playback.load(this.entry, sound);
  }

  protected override updated(): void {
    if (this.#resumed || !library.lines.peek(this.entry.id)) return;
    this.#resumed = true;
    this.#corrections.resumeAbandoned();
  }

  protected override render(): TemplateResult {
    const { entry } = this;
    const [lines, sound] = [library.lines.peek(entry.id), library.sounds.peek(entry.soundId)];
    const draft = this.#live ? recording.partial : (fileQueue.job(entry.id)?.draft ?? '');
    const subtitles = (this.wantsSubtitles ?? this.hasPicture) && !this.#live;
    const hasText = !!lines?.segments.length;
    const onSeek = ({ detail }: CustomEvent<{ time: number; play: boolean }>): void =>
      this.#playback.seek(detail.time, detail.play);
    const correct = ({ segment, from, to }: Match): void => {
      const word = lines?.segments[segment].text.slice(from, to) ?? '';
      this.view?.edit(segment, [from, from + word.replace(/\p{P}+$/u, '').length]);
    };
    const unsure = this.#review.list.chosen;
    const { matches, chosen = NO_MATCHES } = this.#finder.list;
    return html`
      <div class="page-head ${this.finding ? 'finding' : ''} ${subtitles ? 'subtitled' : ''}">
        ${renderTitle(entry, this.#history)}
        ${lines && sound ? this.#renderTools(lines, sound, subtitles) : nothing}
        ${renderNotes(entry, sound)}
        <app-subtitles role="group" aria-label="Current cue" ?hidden=${!subtitles} .lines=${(subtitles && lines) || NO_LINES}
          .speakerNames=${entry.speakerNames} .playback=${this.#playback} .history=${this.#history}></app-subtitles>
        ${hasText ? this.#review.render(correct) : nothing}
      </div>
      ${lines && !hasText && !draft ? html`<p class="page-hint muted">${this.#hint}</p>` : nothing}
      <sotto-transcript lang=${textLanguage(entry) ?? nothing} .translated=${!!entry.choices?.translate} .lines=${lines ?? NO_LINES} .draft=${draft} .growing=${this.#live}
        .found=${unsure ?? matches} .chosen=${unsure ?? chosen} @seek=${onSeek}
        .speakerNames=${entry.speakerNames} @speaker=${({ detail }: CustomEvent<number>) => showSpeakers(entry, detail)} @edit=${this.#onEdit}
        @typing=${({ detail }: CustomEvent<Correction | null>) => this.#corrections.keep(detail ?? undefined)}>
        <p slot="editor-hint" lang="en" class="keys muted with-mouse" ?hidden=${!sound?.pieces.size}>
          <kbd>Ctrl K</kbd> play or pause <kbd>Ctrl J</kbd> back <kbd>Ctrl ,</kbd> slower <kbd>Ctrl .</kbd> faster</p>
      </sotto-transcript>
      ${sound && !this.#live ? this.#renderPlayer(sound) : nothing}
    `;
  }

  get #hint(): string {
    if (this.#live)
      return recording.soundOnly ? 'Recording the sound only.' : 'Listening. Your words will appear here.';
    if (work.isUnderWay(this.entry.id)) return 'The text will appear here.';
    if (this.entry.resumeAt !== null) return 'There is no text yet.';
    return this.entry.stats && !this.#history.undoLabel ? 'No speech was heard.' : 'There is no text.';
  }

  #renderTools(lines: Lines, sound: Sound, subtitles: boolean): TemplateResult {
    const history = this.#history;
    // Not `disabled`, which would drop the focus at the last step.
    const step = (name: 'undo' | 'redo', label: string, what: string | undefined): TemplateResult =>
      html`<button type="button" class="quiet square" aria-label=${label} title=${what ? `${label} the ${what}` : label}
        aria-disabled=${!what} @click=${() => this.#step(name)}>${icon(name)}</button>`;
    const toggleSubtitles = (): void => {
      this.wantsSubtitles = !subtitles;
    };
    const toggleFind = async (): Promise<void> => {
      this.finding = !this.finding;
      await this.updateComplete;
      this.querySelector<HTMLElement>('.finding .find input')?.focus();
    };
    return html`<div class="row tools">
        <button type="button" class="quiet square find-toggle" aria-label="Find" aria-pressed=${this.finding} @click=${toggleFind}>${icon('search')}</button>
        ${this.#finder.renderFind()}
        <div class="row buttons">
          ${step('undo', 'Undo', history.undoLabel)}${step('redo', 'Redo', history.redoLabel)}
          <button type="button" class="quiet square" title="Subtitles" aria-pressed=${subtitles}
            ?disabled=${this.#live} @click=${toggleSubtitles}>${icon('subtitles')}<span class="visually-hidden">Subtitles</span></button>
          ${renderMenus(this.entry, sound, lines.segments.length === 0)}
        </div>
      </div>
      ${this.#finder.renderReplace()}`;
  }

  #renderPlayer({ pieces, peaks }: Sound): TemplateResult {
    if (pieces.size === 0) {
      return html`<p class="no-audio small muted">The sound is not stored here.
        <button type="button" class="link" @click=${() => chooseSound(this.entry)}>Choose its file</button></p>`;
    }
    return html`<app-player role="group" aria-label="Player" .playback=${this.#playback} .peaks=${peaks} .duration=${this.entry.duration}></app-player>`;
  }

  #onEdit({ detail }: CustomEvent<Edit>): void {
    applyEdit(this.entry.id, detail);
    this.#corrections.handOver();
  }

  #resume(correction: Correction): boolean {
    if (!this.view || this.view.correction) return false;
    this.view.resume(correction);
    return true;
  }

  #step(direction: 'undo' | 'redo'): void {
    this.view?.endCorrection(true);
    const changes = this.#history[direction]();
    const keys = library.lines.peek(this.entry.id)?.keys ?? [];
    if (changes.length)
      this.view?.reveal(
        placeOf(
          keys,
          changes.reduce((least, [key]) => Math.min(least, key), Infinity),
        ),
      );
  }

  /** A field that has the focus keeps its own undo, but for a line's editor in which nothing has been typed. */
  readonly #onKey = (event: KeyboardEvent): void => {
    const key = shortcutKey(event);
    if (!(event.ctrlKey || event.metaKey) || event.altKey || (key !== 'z' && (key !== 'y' || event.metaKey))) return;
    const [origin] = event.composedPath();
    const correction = this.view?.correction;
    const inField = origin instanceof Element && origin.matches('textarea, input:not([type=checkbox], [type=range])');
    const untouched = key === 'z' && !event.shiftKey && correction && correction.text === correction.base.text;
    if ((inField && !untouched) || event.isComposing || document.querySelector('dialog[open]')) return;
    event.preventDefault();
    this.#step(key === 'y' || event.shiftKey ? 'redo' : 'undo');
  };
}

define('app-transcript-page', TranscriptPage);
