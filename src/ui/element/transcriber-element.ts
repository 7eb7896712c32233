import { type CSSResultGroup, html, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import type { AudioInput, ListenOptions } from '../../client/types.ts';
import type { Phrase } from '../../phrases/types.ts';
import type { Transcript } from '../../transcript/types.ts';
import { icon, iconButton } from '../components/icons.ts';
import '../components/phrases/editor.ts';
import { PhraseList } from '../components/phrases/list.ts';
import { PAGE_LIST, PhraseLists, phraseJoiner } from '../components/phrases/lists.ts';
import { theme } from '../components/theme.ts';
import { carriesFiles, copy, MEDIA_TYPES, takeFiles } from '../dom.ts';
import { ENGLISH } from '../labels/english.ts';
import { observe } from '../observable.ts';
import { spaceBetween } from './field/fit.ts';
import { FormElement } from './form-element.ts';
import { alreadyReported } from './recording-element.ts';
import { renderMessages, renderStatus } from './status.ts';
import { steadyHeight } from './steady-height.ts';
import { transcriberStyles } from './styles.ts';
import { withSpeakers } from './text/lines.ts';
import { Mirror } from './text/mirror.ts';

/** Other text passes through, for `transcribe` to refuse by name. */
function speakersAttribute(text: string | null): unknown {
  if (text === null || text === 'false') return false;
  return text === '' || text === 'true' || Number(text) || text;
}

/**
 * A text field for forms that also takes dictation and files.
 *
 * @tagname sotto-transcriber
 * @fires {Event} input - The text changed, by speech or by the user's hand.
 * @fires {Event} change - A recording, a file or an edit has finished changing the text.
 * @fires {CustomEvent<Phrase[]>} sotto-phrases - The user changed the page's phrases.
 * @csspart frame - The box around everything.
 * @csspart toolbar - The row of controls.
 * @csspart file-button - The button that opens a file.
 * @csspart microphone - The choice of microphone.
 * @csspart transcript - The scrolling text.
 * @csspart placeholder - The hint shown while there is no text.
 * @csspart segment - Each sentence of the text.
 * @csspart speaker - The name over each speaker's turn.
 * @csspart word - Each word.
 * @csspart unsure-word - A word of low confidence.
 * @csspart matched-word - A word from a phrase list.
 * @csspart phrases - The phrase list editor, with its heading.
 * @cssprop --sotto-transcript-height - The height at which the text starts to scroll.
 */
export class SottoTranscriber extends FormElement {
  /** @internal */
  static override styles: CSSResultGroup = [theme, transcriberStyles];

  /** Tells a file's speakers apart: by voice if the attribute is empty or gives their number, or by `channels`. */
  @property({ converter: speakersAttribute }) speakers: boolean | number | 'channels' = false;
  /** The hint shown while there is no text. The default one follows the page's language. */
  @property() placeholder: string = ENGLISH.placeholder;

  @state() private dropping = false;
  @state() private editorOpened = false;

  readonly #mirror = new Mirror(this, () => this.#isGrowing);
  readonly #join = phraseJoiner();
  /** `phrases` as the editor shows and changes them. */
  #pageList: { list: PhraseList | undefined; phrases: readonly Phrase[] } | undefined;

  constructor() {
    super();
    observe(this, () => [PhraseLists.shared]);
    steadyHeight(this, () => this.shadowRoot?.querySelector('[part=frame]') ?? null);
  }

  /** Transcribes a file, a URL or samples, after any earlier job. */
  transcribe(audio: AudioInput): Promise<Transcript> {
    return this.jobs.transcribe(audio, () => ({
      speakers: this.speakers ?? false,
      label: (own, labelled) => this.text.setLines(withSpeakers(this.text.lines, own, labelled)),
    }));
  }

  protected override get activePhrases(): readonly Phrase[] {
    const [own, { lists }] = [this.#ownList, PhraseLists.shared];
    return this.#join(own ? [own, ...lists] : lists);
  }

  protected override async jobOptions(): Promise<ListenOptions> {
    await PhraseLists.shared.ready;
    return super.jobOptions();
  }

  protected override updated(changed: PropertyValues): void {
    super.updated(changed);
    const { area } = this.text;
    area.disabled = this.inactive;
    // An empty field takes the page's direction, and each paragraph of text its own.
    area.dir = area.value ? 'auto' : '';
    area.ariaLabel = this.#name;
    area.ariaPlaceholder = this.#placeholder;
    area.ariaRequired = String(this.required);
    area.ariaInvalid = this.ariaInvalid ?? String(this.validity.customError);
    this.#announcePhrases();
  }

  protected override render(): TemplateResult {
    const { say, jobs, inactive } = this;
    const picker = (): HTMLElement | null => this.renderRoot.querySelector('[type=file]');
    const contain = (event: Event): void => event.stopPropagation();
    const onToggle = (): void => {
      this.editorOpened = true;
    };
    const phraseCount = this.activePhrases.length;
    return html`<div part="frame" class=${this.dropping ? 'dropping' : ''} role="group" aria-label=${this.#name}
      @dragover=${this.#onDrag} @dragleave=${this.#onDrag} @drop=${this.#onDrag}>
      <div part="toolbar" class="row" lang=${say.language} @input=${contain}>
        <sotto-recorder exportparts="button, record-button, meter, microphone" .dictation=${jobs.dictation} .say=${say}
          .disabled=${inactive || jobs.busy} @record=${() => this.start().catch(alreadyReported)}></sotto-recorder>
        <div class="row actions">
          <button type="button" class="quiet" part="button file-button" ?disabled=${inactive} ?hidden=${jobs.dictation.state !== 'idle'}
            @click=${() => picker()?.click()}>${icon('upload')}${say('openFile')}</button>
          ${iconButton('copy', say('copy'), () => this.#copy(), !this.value)}
          ${iconButton('trash', say('clear'), () => this.#clear(), inactive || !this.text.area.value)}
        </div>
        <input type="file" hidden multiple accept=${MEDIA_TYPES} @change=${(event: Event) => this.#open(takeFiles(event))}>
      </div>
      ${this.#renderText()} ${renderMessages(jobs, say)} ${renderStatus(jobs, say, this.note)}
      <details part="phrases" lang=${say.language} ?inert=${inactive} @toggle=${onToggle} @input=${contain}>
        <summary>${say('phrases')} <bdi class="muted small">${phraseCount ? phraseCount.toLocaleString(say.language) : say('phrasesHint')}</bdi></summary>
        ${this.editorOpened ? html`<sotto-phrase-editor exportparts="button" .say=${say} .pageList=${this.#ownList}></sotto-phrase-editor>` : nothing}
      </details>
    </div>`;
  }

  #renderText(): TemplateResult {
    const { greyText, inactive } = this;
    const { area, lines } = this.text;
    // It chooses the dictionary for spelling, and between Chinese and Japanese forms of a character.
    const spoken = lines.findLast((line) => line.language)?.language;
    const language = spoken && this.task === 'translate' ? 'en' : spoken;
    // The textarea lacks the grey text, so that must not change the order of the words before it.
    const direction = area.value && !area.value.endsWith('\n') ? 'auto' : nothing;
    const draft = html`${spaceBetween(area.value, greyText)}<span part="draft" dir=${direction} ?hidden=${!greyText}>${greyText}</span>`;
    return html`<div class="body">
      <p part="placeholder" class="muted" aria-hidden="true" ?hidden=${!!area.value || !!greyText || this.jobs.busy}><bdi>${this.#placeholder}</bdi></p>
      <div part="transcript" tabindex=${inactive && area.value ? 0 : nothing} @scroll=${this.#mirror.measure}
        @click=${({ target, currentTarget }: Event) => target === currentTarget && area.focus()}>
        <div class="layers" lang=${language ?? nothing}>
          <div class="mirror">${this.#mirror.render(lines, this.say)}${draft}<br></div>${area}
        </div>
      </div>
    </div>`;
  }

  /** Whether text is being added at the end. The user who is editing further up is left there. */
  get #isGrowing(): boolean {
    const { area } = this.text;
    return area.matches(':focus') ? area.selectionStart === area.value.length : this.jobs.busy;
  }

  get #placeholder(): string {
    return this.placeholder === ENGLISH.placeholder ? this.say('placeholder') : (this.placeholder ?? '');
  }

  /** The accessible name. References to the page's elements do not reach into a shadow tree. */
  get #name(): string {
    const root = this.getRootNode() as Partial<NonElementParentNode>;
    const named = this.getAttribute('aria-labelledby')
      ?.split(/\s+/)
      .map((id) => root.getElementById?.(id));
    const textOf = (nodes: Iterable<Node | null | undefined> = []): string =>
      Array.from(nodes, (node) => node?.textContent ?? '')
        .join(' ')
        .trim();
    return textOf(named) || this.ariaLabel || textOf(this.internals.labels) || this.say('fieldName');
  }

  get #ownList(): PhraseList | undefined {
    const { phrases } = this;
    if (phrases !== this.#pageList?.phrases) {
      this.#pageList = { list: phrases.length ? new PhraseList(PAGE_LIST, phrases) : undefined, phrases };
    }
    return this.#pageList.list;
  }

  /** Takes over what the user has changed in the page's list. */
  #announcePhrases(): void {
    const list = this.#ownList;
    if (!list || list.phrases === this.phrases) return;
    this.phrases = list.phrases;
    list.phrases = this.phrases;
    this.#pageList = { list, phrases: this.phrases };
    this.emit('sotto-phrases', this.phrases);
  }

  #open(files: File[]): void {
    for (const file of files) this.transcribe(file).catch(alreadyReported);
  }

  #onDrag(event: DragEvent): void {
    if (!carriesFiles(event) || this.inactive) return;
    event.preventDefault();
    this.dropping = event.type === 'dragover';
    if (event.type === 'drop') this.#open([...(event.dataTransfer?.files ?? [])]);
  }

  async #copy(): Promise<void> {
    this.note = { message: [await copy(this.value)] };
  }

  async #clear(): Promise<void> {
    const restore = this.text.clear();
    const undo = (): void => {
      this.note = undefined;
      this.text.area.focus();
      restore();
      this.commit();
    };
    this.note = { message: ['cleared'], undo };
    this.commit();
    await this.updateComplete;
    this.renderRoot.querySelector<HTMLElement>('.link')?.focus();
  }
}
