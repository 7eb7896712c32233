import { type CSSResultGroup, html, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import type { AudioInput } from '../../client/types.ts';
import type { DecodingMode } from '../../decoding/types.ts';
import { SottoError } from '../../errors.ts';
import type { Phrase } from '../../phrases/types.ts';
import { speakersFrom } from '../../transcript/speakers.ts';
import type { BackendName, Segment, Transcript } from '../../transcript/types.ts';
import { icon, iconButton } from '../components/icons.ts';
import { carriesFiles, copyText, MEDIA_TYPES, takeFiles } from '../dom.ts';
import { observe } from '../observable.ts';
import { FormElement } from './form-element.ts';
import { ElementJobs } from './jobs.ts';
import { type Note, renderStatus } from './status.ts';
import type { Emit, TranscriberState } from './types.ts';
import '../components/phrases/editor.ts';
import { PhraseList } from '../components/phrases/list.ts';
import { PAGE_LIST, PhraseLists, phraseJoiner } from '../components/phrases/lists.ts';
import '../components/recorder/recorder.ts';
import type { Recorder } from '../components/recorder/recorder.ts';
import { SharedModel } from '../components/shared-model.ts';
import { theme } from '../components/theme.ts';
import { transcriberStyles } from './styles.ts';
import '../components/transcript/view.ts';
import type { Correction } from '../components/transcript/line-editor.ts';
import type { Edit } from '../components/transcript/line-edits.ts';
import { withChanges } from '../components/transcript/lines.ts';
import type { TranscriptView } from '../components/transcript/view.ts';
import { steadyHeight } from './steady-height.ts';
import { untimed } from './text.ts';

/** For work that the user starts: its failure is shown in the element, and fired as `sotto-error`. */
const alreadyReported = (): void => undefined;

/** Other text passes through, for `transcribe` to refuse by name. */
function speakersAttribute(text: string | null): unknown {
  if (text === null || text === 'false') return false;
  return text === '' || text === 'true' || Number(text) || text;
}

/**
 * Dictation and file transcription as a form control.
 *
 * @tagname sotto-transcriber
 * @fires {Event} input - The text changed, by speech or by the user's hand.
 * @fires {Event} change - A recording, a file or an edit has finished changing the text.
 * @fires {CustomEvent<TranscriberState>} sotto-state - `state` changed.
 * @fires {CustomEvent<{stage: string, progress: number}>} sotto-progress - The model or a file came further.
 * @fires {CustomEvent<string>} sotto-partial - The grey text, which may still change, is different.
 * @fires {CustomEvent<Segment>} sotto-segment - A segment is final.
 * @fires {CustomEvent<Transcript>} sotto-transcript - A recording or a file is done.
 * @fires {CustomEvent<Phrase[]>} sotto-phrases - The user changed the page's phrases.
 * @fires {CustomEvent<Warning>} sotto-warning - Something went less than perfectly.
 * @fires {CustomEvent<SottoError>} sotto-error - A job, or loading the model, failed.
 * @csspart frame - The box around everything.
 * @csspart toolbar - The row of controls.
 * @csspart button - Each button.
 * @csspart record-button - The record button.
 * @csspart file-button - The button that opens a file.
 * @csspart meter - The level meter.
 * @csspart microphone - The choice of microphone.
 * @csspart transcript - The scrolling text.
 * @csspart placeholder - The hint shown while there is no text.
 * @csspart segment - Each line of the text.
 * @csspart speaker - The name over each speaker's turn.
 * @csspart word - Each word.
 * @csspart unsure-word - A word of low confidence.
 * @csspart matched-word - A word from a phrase list.
 * @csspart draft - Text that may still change.
 * @csspart status - The status line and progress bar.
 * @csspart error - Each error message.
 * @csspart warning - Each warning.
 * @csspart phrases - The phrase list editor, with its heading.
 * @cssprop --sotto-font - The `font` shorthand.
 * @cssprop --sotto-color - Text.
 * @cssprop --sotto-muted-color - Hints and grey text.
 * @cssprop --sotto-background - The background.
 * @cssprop --sotto-border-color - Borders.
 * @cssprop --sotto-accent-color - The record button, progress and focus rings.
 * @cssprop --sotto-on-accent-color - Text on the accent and danger colours.
 * @cssprop --sotto-danger-color - Errors, and the button while recording.
 * @cssprop --sotto-radius - The rounding of corners.
 * @cssprop --sotto-transcript-height - The height at which the text starts to scroll.
 */
export class SottoTranscriber extends FormElement {
  /** @internal */
  static override styles: CSSResultGroup = [theme, transcriberStyles];

  /** The URL of a pack's folder. */
  @property() model = '/models/base/';
  /** Where the model runs. */
  @property() backend: 'auto' | BackendName = 'auto';
  /** Loads the model at once, rather than when it is first needed. */
  @property({ type: Boolean }) preload = false;
  /** The spoken language, as a code such as `de`. */
  @property() language = 'auto';
  /** `translate` gives English text for any spoken language. */
  @property() task: 'transcribe' | 'translate' = 'transcribe';
  /** Text to take style and context from. */
  @property() prompt = '';
  /** How text is drawn from the model. */
  @property() decoding: DecodingMode = 'auto';
  /** Tells a file's speakers apart: by voice if the attribute is empty or gives their number, or by `channels`. */
  @property({ converter: speakersAttribute }) speakers: boolean | number | 'channels' = false;
  /** Switches off the browser's echo cancellation, noise suppression and gain control. */
  @property({ type: Boolean, attribute: 'raw-audio' }) rawAudio = false;
  /** The hint shown while there is no text. */
  @property() placeholder = 'Press Record and speak, type here, or drop a recording. Audio stays on this device.';

  @state() private dropping = false;
  @state() private editorOpened = false;
  @state() private note: Note | undefined;

  readonly #emit: Emit = (type, detail) => {
    if (type === 'sotto-partial') this.text.setDraft(this.#jobs.draft);
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
    if (type === 'sotto-state') this.#onState();
  };
  readonly #jobs: ElementJobs = new ElementJobs({
    emit: this.#emit,
    model: () => this.#model,
    rawAudio: () => !!this.rawAudio,
    speakers: () => this.speakers ?? false,
    label: (own, labelled) => {
      const label = speakersFrom(labelled);
      // Splitting lines would move one that is being corrected.
      this.endCorrection(true);
      this.text.set(this.text.segments.flatMap((segment) => (own.has(segment) ? label(segment) : segment)));
    },
    append: (segment) => this.#write([...this.text.segments, segment]),
    options: async () => {
      await PhraseLists.shared.ready;
      const { language, task, prompt, decoding } = this;
      const set = Object.entries({ language, task, prompt, decoding }).filter(([, value]) => value);
      return { ...Object.fromEntries(set), phrases: this.#activePhrases };
    },
  });
  readonly #join = phraseJoiner();
  #pageList: PhraseList | undefined;
  #announced: readonly Phrase[] | undefined;
  #hold: { release(): void } | undefined;
  #uncommitted = false;

  constructor() {
    super();
    observe(this, () => [this.#jobs, PhraseLists.shared]);
    steadyHeight(this, () => this.shadowRoot?.querySelector('[part=frame]') ?? null);
  }

  /** The page's own names and jargon. They count together with the user's lists, and are not stored. */
  @property({ attribute: false })
  get phrases(): readonly Phrase[] {
    return this.#pageList?.phrases ?? [];
  }

  set phrases(phrases: readonly (string | Phrase)[]) {
    if (phrases === this.#pageList?.phrases) return;
    if (!Array.isArray(phrases ?? [])) {
      throw new SottoError('invalid-option', '`phrases` must be an array. parsePhrases() makes one from text.');
    }
    this.#announced = phrases?.map((phrase) => (typeof phrase === 'string' ? { phrase } : phrase));
    this.#pageList = this.#announced?.length ? new PhraseList(PAGE_LIST, this.#announced) : undefined;
  }

  /** What the element is doing. */
  get state(): TranscriberState {
    return this.#jobs.state;
  }

  /** The last finished recording or file as the model gave it, with times. */
  get transcript(): Transcript | undefined {
    return this.#jobs.transcript;
  }

  /** Starts recording. Resolves once the microphone is on. */
  start(): Promise<void> {
    return this.#jobs.start();
  }

  /** Ends the recording, and gives its transcript if one was running. */
  stop(): Promise<Transcript | undefined> {
    return this.#jobs.stop();
  }

  /** Transcribes a file, a URL or samples, after any earlier job. */
  transcribe(audio: AudioInput): Promise<Transcript> {
    return this.#jobs.transcribe(audio);
  }

  /** Abandons running and waiting jobs. The final text so far stays. */
  cancel(): void {
    this.#jobs.cancel();
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#holdModel();
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#holdModel();
    // An element that is only being moved keeps working.
    queueMicrotask(() => this.isConnected || this.cancel());
  }

  protected override get anchor(): HTMLElement | undefined {
    return this.shadowRoot?.querySelector<Recorder>('sotto-recorder')?.button;
  }

  protected override endCorrection(save: boolean): void {
    this.#view?.endCorrection(save);
  }

  protected override endRecording(): Promise<unknown> | undefined {
    return this.#jobs.dictation.state === 'idle' ? undefined : this.stop().catch(alreadyReported);
  }

  /** The record button is drawn after this element, and only then can a validation message point at it. */
  protected override firstUpdated(): void {
    void this.shadowRoot?.querySelector<Recorder>('sotto-recorder')?.updateComplete.then(() => this.requestUpdate());
  }

  protected override updated(changed: PropertyValues): void {
    super.updated(changed);
    if (changed.has('model') || changed.has('backend') || changed.has('preload')) this.#holdModel();
    if (changed.has('inactive') && this.inactive) this.#jobs.dictation.stop();
    if (this.text.problem) this.#jobs.warn({ code: 'storage', message: this.text.problem });
    if (this.state === 'recording') this.#jobs.dictation.setPhrases(this.#activePhrases);
    if (this.#pageList && this.#pageList.phrases !== this.#announced) {
      this.#announced = this.#pageList.phrases;
      this.#emit('sotto-phrases', this.#announced);
    }
  }

  protected override render(): TemplateResult {
    const { dictation, draft } = this.#jobs;
    const { segments, lines, visible } = this.text;
    const label = this.ariaLabel || this.internals.labels[0]?.textContent?.trim() || 'Speech to text';
    const [idle, picker] = [this.state === 'idle', () => this.renderRoot.querySelector<HTMLElement>('[type=file]')];
    const contain = (event: Event): void => event.stopPropagation();
    const onToggle = (): void => {
      this.editorOpened = true;
    };
    const onTyping = ({ detail }: CustomEvent<Correction | undefined>): void => this.text.setCorrection(detail);
    return html`<div part="frame" class=${this.dropping ? 'dropping' : ''} role="group" aria-label=${label} @input=${contain}
      @dragover=${this.#onDrag} @dragleave=${this.#onDrag} @drop=${this.#onDrag}>
      <div part="toolbar" class="row">
        <sotto-recorder exportparts="button, record-button, meter, microphone" .dictation=${dictation}
          .disabled=${this.inactive || !idle} @record=${() => this.start().catch(alreadyReported)}></sotto-recorder>
        <div class="row actions">
          <button type="button" class="quiet" part="button file-button" ?disabled=${this.inactive} ?hidden=${dictation.state !== 'idle'}
            @click=${() => picker()?.click()}>${icon('upload')}Open file</button>
          ${iconButton('edit', 'Type text', () => this.#addLine(), this.inactive)}
          ${iconButton('copy', 'Copy text', () => this.#copy(), !this.value)}
          ${iconButton('trash', 'Clear text', () => this.#clear(), this.inactive || !segments.length)}
        </div>
        <input type="file" hidden multiple accept=${MEDIA_TYPES} @change=${(event: Event) => this.#open(takeFiles(event))}>
      </div>
      <div class="body">
        <p part="placeholder" class="muted" ?hidden=${!!visible || !!this.#view?.correction || !idle}>${this.placeholder}</p>
        <sotto-transcript part="transcript" exportparts="button, segment, speaker, word, unsure-word, matched-word, draft" .lines=${lines}
          .translated=${this.task === 'translate'} .draft=${draft} .readonly=${this.inactive} .growing=${!idle} tabindex=${this.inactive && this.value ? 0 : -1} @edit=${this.#onEdit} @typing=${onTyping}
          @click=${this.#onBlankClick}></sotto-transcript>
      </div>
      ${renderStatus(this.#jobs, this.note)}
      <details part="phrases" ?inert=${this.inactive} @toggle=${onToggle}>
        <summary>Phrases <span class="muted small">${this.#activePhrases.length.toLocaleString('en').replace(/^0$/, 'for names and jargon')}</span></summary>
        ${this.editorOpened ? html`<sotto-phrase-editor exportparts="button" .pageList=${this.#pageList}></sotto-phrase-editor>` : nothing}
      </details>
    </div>`;
  }

  get #view(): TranscriptView | null | undefined {
    return this.shadowRoot?.querySelector<TranscriptView>('sotto-transcript');
  }

  get #model(): SharedModel {
    return SharedModel.for(this.model || '/models/base/', this.backend || 'auto');
  }

  get #activePhrases(): readonly Phrase[] {
    const { lists } = PhraseLists.shared;
    return this.#join(this.#pageList ? [this.#pageList, ...lists] : lists);
  }

  #holdModel(): void {
    this.#hold?.release();
    this.#hold = this.isConnected ? this.#model.hold() : undefined;
    if (this.isConnected && this.preload && this.hasUpdated) void this.#jobs.preload();
  }

  #onState(): void {
    this.note = undefined;
    this.internals.states.clear();
    if (this.state === 'idle') this.#commit();
    else this.internals.states.add(this.state);
  }

  #write(segments: readonly Segment[]): void {
    this.text.set(segments);
    this.#uncommitted = true;
    this.dispatchEvent(new Event('input', { bubbles: true, composed: true }));
    if (this.state === 'idle') this.#commit();
  }

  #commit(): void {
    if (!this.#uncommitted) return;
    this.#uncommitted = false;
    this.dispatchEvent(new Event('change', { bubbles: true }));
  }

  #onEdit({ detail: { label, changes } }: CustomEvent<Edit>): void {
    const { lines } = this.text;
    const [[index]] = changes;
    const removed = label === 'removal' && lines.segments[index];
    this.note = removed ? { text: 'Removed.', undo: () => this.#restore([removed], index) } : undefined;
    this.text.setCorrection(undefined);
    this.#write(withChanges(lines, changes).segments);
  }

  #onBlankClick(event: Event): void {
    const selecting = getSelection()?.type === 'Range';
    if (event.composedPath()[0] === this.#view && !this.inactive && !selecting) this.#addLine();
  }

  #addLine(): void {
    this.endCorrection(true);
    // Between two indexes, so that speech which arrives meanwhile goes after it.
    this.#view?.resume({ key: this.text.segments.length - 0.5, base: untimed(''), text: '' });
    this.requestUpdate();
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
    this.note = { text: await copyText(this.value) };
  }

  async #clear(): Promise<void> {
    this.endCorrection(true);
    const { segments } = this.text;
    this.note = { text: 'Cleared.', undo: () => this.#restore(segments, 0) };
    this.#write([]);
    await this.updateComplete;
    this.renderRoot.querySelector<HTMLElement>('.link')?.focus();
  }

  #restore(segments: readonly Segment[], index: number): void {
    this.note = undefined;
    this.#write(this.text.segments.toSpliced(index, 0, ...segments));
    this.anchor?.focus();
  }
}
