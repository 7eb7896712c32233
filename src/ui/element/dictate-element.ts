import { type CSSResultGroup, html, type PropertyValues, type TemplateResult } from 'lit';
import { property } from 'lit/decorators.js';
import { SottoError } from '../../errors.ts';
import { MAX_PHRASES, type Phrase } from '../../phrases/types.ts';
import { joinTexts } from '../../transcript/join.ts';
import type { Segment } from '../../transcript/types.ts';
import { theme } from '../components/theme.ts';
import { watchAttributes } from '../dom.ts';
import type { Speech } from './field/capitals.ts';
import { fitSpeech } from './field/fit.ts';
import { fieldIn, isWritable, PageField } from './field/page-field.ts';
import { NAMES_TO_LISTEN_FOR } from './field/spoken-marks.ts';
import { withSpokenPunctuation } from './field/spoken-punctuation.ts';
import { alreadyReported, RecordingElement } from './recording-element.ts';
import { renderMessages, renderStatus } from './status.ts';
import { dictateStyles } from './styles.ts';

/**
 * A microphone button that writes into a field of the page's own, at the caret.
 *
 * @tagname sotto-dictate
 */
export class SottoDictate extends RecordingElement {
  /** @internal */
  static override styles: CSSResultGroup = [theme, dictateStyles];

  /** The id of the input, textarea or editable element to write into. */
  @property({ attribute: 'for' }) htmlFor = '';
  /** Turns words such as "comma" and "new paragraph" into marks. */
  @property({ type: Boolean, attribute: 'spoken-punctuation' }) spokenPunctuation = false;
  /** The element to write into, where an id cannot name it. It comes before `for`. */
  @property({ attribute: false }) field: HTMLElement | null = null;

  #target: PageField | undefined;
  /** The field that the running recording began in. Its speech goes nowhere else. */
  #recordedField: PageField | undefined;
  /** The language of the latest speech. Grey text that is kept after a failure names none. */
  #language: string | undefined;
  #connection: AbortController | undefined;
  #withNames: { own: readonly Phrase[]; all: readonly Phrase[] } | undefined;

  /** Starts recording. Speech is kept from when the microphone comes on, and this resolves once the model is ready too. */
  override start(): Promise<void> {
    if (this.jobs.busy) return super.start();
    this.#recordedField = this.#find();
    if (this.#recordedField && isWritable(this.#recordedField.element)) return super.start();
    const problem = this.#recordedField
      ? "<sotto-dictate>'s field is disabled or read-only."
      : `<sotto-dictate> has no field to write into: for="${this.htmlFor ?? ''}" must be the id of a text input, a textarea or an editable element.`;
    return this.jobs.refuse(new SottoError('invalid-option', problem));
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#connection = new AbortController();
    const { signal } = this.#connection;
    const noteCaret = (): void => this.#find()?.noteCaret();
    for (const type of ['selectionchange', 'focusin'])
      document.addEventListener(type, noteCaret, { capture: true, signal });
    const watcher = watchAttributes(this, ['disabled', 'readonly', 'contenteditable'], () => this.requestUpdate());
    signal.addEventListener('abort', () => watcher.disconnect());
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#connection?.abort();
  }

  protected override get inactive(): boolean {
    const field = this.#find()?.element;
    return this.disabled || (!!field && !isWritable(field));
  }

  protected override get activePhrases(): readonly Phrase[] {
    const own = this.phrases;
    if (!this.spokenPunctuation) return own;
    if (own !== this.#withNames?.own) {
      const names = NAMES_TO_LISTEN_FOR.slice(0, Math.max(0, MAX_PHRASES - own.length));
      this.#withNames = { own, all: [...own, ...names.map((phrase) => ({ phrase }))] };
    }
    return this.#withNames.all;
  }

  protected override get destination(): { control: Element; form: HTMLFormElement | null } | undefined {
    const control = this.#recordedField?.element;
    return control && { control, form: (control as Partial<HTMLInputElement>).form ?? control.closest('form') };
  }

  protected override write(segment: Segment): void {
    const heard: Speech = {
      ...segment,
      language: this.task === 'translate' ? 'en' : (segment.language ?? this.#language),
    };
    this.#language = heard.language;
    const speech = this.spokenPunctuation ? withSpokenPunctuation(heard) : heard;
    const field = this.#recordedField;
    const text = field && isWritable(field.element) ? field.write((around) => fitSpeech(speech, around)) : speech.text;
    this.requestUpdate();
    if (!text) return;
    const message = `The field is full, locked or gone, or takes no such text, so this was not written: ${text}`;
    this.jobs.warn({ code: 'text-not-written', message }, ['notWritten', { text }]);
    this.jobs.dictation.stop();
  }

  protected override updated(changed: PropertyValues): void {
    super.updated(changed);
    if (this.#find() !== this.#recordedField) this.jobs.dictation.stop();
  }

  protected override render(): TemplateResult {
    const { jobs, say } = this;
    const grey = joinTexts([...this.speech.waiting.map(({ text }) => text), jobs.draft]);
    const draft = grey && !this.note ? html`<span part="draft" dir="auto"><span>${grey}</span></span>` : undefined;
    // A press leaves the focus, and so the caret, in the field. Leaving it is what ends a composition.
    const keepFocus = (event: Event): unknown => this.speech.composing || event.preventDefault();
    const isAtRest = !jobs.busy && !grey && jobs.status?.[0] !== 'noSpeech';
    return html`<div class="row ${isAtRest ? 'at-rest' : ''}">
        <sotto-recorder compact exportparts="button, record-button, meter" lang=${say.language} .dictation=${jobs.dictation} .say=${say}
          .disabled=${this.inactive || jobs.busy} @mousedown=${keepFocus} @record=${() => this.start().catch(alreadyReported)}></sotto-recorder>
        ${renderStatus(jobs, say, this.note, draft)}
      </div>
      ${renderMessages(jobs, say)}`;
  }

  /** The field is looked up each time, since it may come later than this element, or be replaced. */
  #find(): PageField | undefined {
    const root = this.getRootNode() as Partial<NonElementParentNode>;
    const element = fieldIn(this.field ?? root.getElementById?.(this.htmlFor));
    if (element !== this.#target?.element) this.#target = element && new PageField(element);
    return this.#target;
  }
}
