import type { PropertyValues } from 'lit';
import { property, state } from 'lit/decorators.js';
import type { Segment } from '../../transcript/types.ts';
import { observe } from '../observable.ts';
import { isFocusBorrowed } from './field/typing.ts';
import { RecordingElement } from './recording-element.ts';
import { ElementText, joined } from './text/element-text.ts';
import { keepsMostOf } from './text/lines.ts';

/** The part of `<sotto-transcriber>` that makes it a form control, like a `<textarea>`. */
export abstract class FormElement extends RecordingElement {
  /** @internal */
  static formAssociated = true;

  /** The name under which a form submits the text. */
  @property({ reflect: true, useDefault: true }) name = '';
  /** Makes the form invalid while there is no text. */
  @property({ type: Boolean, reflect: true }) required = false;
  /** The text at the start, and after the form is reset. */
  @property({ attribute: 'value' }) defaultValue = '';
  /** A key under which the text is kept in this browser as it is typed or spoken, so that it outlives a reload. */
  @property() persist = '';

  /** Whether the element or a fieldset around it is disabled. */
  @state() private disabledInForm = false;
  protected readonly text: ElementText = new ElementText();
  #customError = '';
  /** The key that the text is being saved under. */
  #key = '';
  /** Whether a script has set `value` since the last update. It may be about to set `persist` too. */
  #assigned = false;
  /** The value at the last `change` event, or as a script set it. */
  #committed = '';
  #uncommitted = false;

  constructor() {
    super();
    observe(this, () => [this.text]);
    this.text.subscribe(() => this.#report());
    this.jobs.subscribe(() => this.#report());
    const { area } = this.text;
    area.addEventListener('input', () => {
      this.#uncommitted = true;
      // A textarea that has not been drawn yet is not within the element.
      if (!area.parentNode) this.dispatchEvent(new Event('input', { bubbles: true, composed: true }));
    });
    area.addEventListener('blur', () => isFocusBorrowed() || this.commit());
    this.addEventListener('sotto-state', () => this.state === 'idle' && this.commit());
    // A click on the element's label arrives with the element itself as its origin.
    this.addEventListener('click', (event) => event.composedPath()[0] === this && area.focus());
  }

  /** All the final text, with what the user typed. Each recording or file adds to its end. */
  @property({ attribute: false })
  get value(): string {
    this.#followDefault();
    return this.speech.waiting.reduce((value, { text }) => joined(value, text), this.text.area.value);
  }

  set value(value: string) {
    const text = String(value ?? '');
    const isUsers = this.text.author === 'user' && this.persist === this.#key && keepsMostOf(this.value, text);
    // A framework hands back the value that it has just been told of.
    if (isUsers && text === this.value) return;
    // A script that adds a signature or tidies the text must not cost the user their draft.
    this.#replace(text, isUsers ? 'user' : 'script');
    this.#assigned = true;
  }

  /** The form that the element belongs to. */
  get form(): HTMLFormElement | null {
    return this.internals.form;
  }

  /** As on other form controls. */
  get validity(): ValidityState {
    return this.#report().validity;
  }

  /** As on other form controls. */
  get validationMessage(): string {
    return this.willValidate ? this.#report().validationMessage : '';
  }

  /** As on other form controls. */
  get willValidate(): boolean {
    return this.internals.willValidate && !this.disabled;
  }

  /** As on other form controls. */
  checkValidity(): boolean {
    return this.#report().checkValidity();
  }

  /** As on other form controls. */
  reportValidity(): boolean {
    return this.#report().reportValidity();
  }

  /** Makes the element invalid, with this message, until it is called with an empty one. */
  setCustomValidity(message: string): void {
    this.#customError = String(message);
    this.#report();
    this.requestUpdate();
  }

  /** @internal */
  formResetCallback(): void {
    this.cancel();
    this.#replace(this.defaultValue ?? '', 'nobody');
    this.text.save();
  }

  /** @internal */
  formDisabledCallback(disabled: boolean): void {
    // Reflecting `disabled` calls this in the middle of an update, where a change would be missed.
    queueMicrotask(() => {
      this.disabledInForm = disabled;
    });
  }

  /** @internal */
  formStateRestoreCallback(saved: unknown): void {
    if (typeof saved === 'string' && !this.persist) this.value = saved;
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    addEventListener('storage', this.#onStorage);
    if (this.persist !== this.#key) this.#changeKey();
    else if (!this.#assigned) this.text.takeUp();
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    removeEventListener('storage', this.#onStorage);
  }

  protected override get inactive(): boolean {
    return this.disabledInForm;
  }

  protected override get destination(): { control: Element; form: HTMLFormElement | null } {
    return { control: this, form: this.form };
  }

  /** The text that is shown in grey after the textarea's: speech that waits for an input method, and the model's guess. */
  protected get greyText(): string {
    return [...this.speech.waiting.map(({ text }) => text), this.jobs.draft].reduce(joined);
  }

  protected override receive(segment: Segment): void {
    super.receive(segment);
    this.#report();
  }

  protected override write(segment: Segment): void {
    this.#followDefault();
    this.text.append(segment, this.matches(':focus-within'));
    if (this.state === 'idle' && !this.text.area.matches(':focus')) this.commit();
  }

  /** Fires `change`, if typing or speech has changed the text since the last time. */
  protected commit(): void {
    const changed = this.#uncommitted && this.value !== this.#committed;
    [this.#uncommitted, this.#committed] = [false, this.value];
    if (changed) this.dispatchEvent(new Event('change', { bubbles: true }));
  }

  protected override willUpdate(): void {
    if (this.isConnected && this.persist !== this.#key) this.#changeKey();
    else if (this.#assigned) this.text.save();
    this.#assigned = false;
    this.#followDefault();
  }

  protected override updated(changed: PropertyValues): void {
    super.updated(changed);
    this.#report();
    if (this.text.problem) this.jobs.warn({ code: 'storage', message: this.text.problem }, ['notSaved']);
  }

  #replace(text: string, author: ElementText['author']): void {
    this.speech.waiting = [];
    this.text.set(text, author);
    this.#committed = this.text.area.value;
    this.requestUpdate();
  }

  #followDefault(): void {
    const text = String(this.defaultValue ?? '').replace(/\r\n?/g, '\n');
    if (this.text.author === 'nobody' && this.text.area.value !== text) this.#replace(text, 'nobody');
  }

  /** Each key has its own text: what the user left under it, or else the page's. */
  #changeKey(): void {
    const isAnotherText = !!this.#key && !!this.persist;
    this.#key = this.persist;
    if (isAnotherText) {
      // What was said for one key is saved under it, and must not arrive under the next.
      this.text.saveUnder('');
      this.cancel();
      if (this.#assigned) this.text.author = 'script';
      else this.#replace(this.defaultValue ?? '', 'nobody');
    }
    const saved = this.text.saveUnder(this.persist);
    const pageHasText = this.text.author !== 'nobody' || this.hasAttribute('value') || !!this.defaultValue;
    const text = saved && joined(saved.text, saved.draft);
    if (text !== undefined && (saved?.edited || !pageHasText)) this.#replace(text, saved?.edited ? 'user' : 'script');
    else if (this.text.author !== 'nobody') this.text.save();
    this.#assigned = false;
  }

  readonly #onStorage = ({ key }: StorageEvent): void => {
    if (this.text.takeUp(key) === 'removed') this.#replace(this.defaultValue ?? '', 'nobody');
  };

  /** Tells the form of the value and its validity. The form's value is all that the user sees. */
  #report(): ElementInternals {
    const { internals, text, greyText } = this;
    this.#followDefault();
    if (this.persist === this.#key) text.setDraft(greyText);
    const visible = joined(text.area.value, greyText);
    // Only what was changed is worth restoring when the user comes back to the page.
    internals.setFormValue(visible, text.author === 'nobody' && !greyText ? null : visible);
    // Text is on its way during a job, and the form is checked again once it has arrived.
    const valueMissing = this.required && !visible.trim() && !this.jobs.busy;
    const flags = { valueMissing, customError: !!this.#customError };
    const anchor = text.area.parentNode ? text.area : undefined;
    internals.setValidity(flags, this.#customError || this.say('valueMissing') || ' ', anchor);
    return internals;
  }
}
