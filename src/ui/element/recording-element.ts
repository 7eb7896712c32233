import { LitElement, type PropertyValues } from 'lit';
import { property, state } from 'lit/decorators.js';
import type { ListenOptions } from '../../client/types.ts';
import type { DecodingMode } from '../../decoding/types.ts';
import { SottoError } from '../../errors.ts';
import type { Phrase } from '../../phrases/types.ts';
import type { BackendName, Segment, Transcript } from '../../transcript/types.ts';
import '../components/recorder/recorder.ts';
import type { Recorder } from '../components/recorder/recorder.ts';
import { SharedModel } from '../components/shared-model.ts';
import type { Labels } from '../labels/english.ts';
import { Localized } from '../labels/localized.ts';
import type { Say } from '../labels/say.ts';
import { observe } from '../observable.ts';
import { AfterComposition } from './field/composition.ts';
import { guardForm } from './form-guard.ts';
import { ElementJobs } from './jobs.ts';
import type { Note } from './status.ts';
import type { Emit, TranscriberState } from './types.ts';

const DEFAULT_MODEL = '/models/base/';
const SIGHT_CHECK_MS = 200;

/** For work that the user starts: its failure is shown in the element, and fired as `sotto-error`. */
export const alreadyReported = (): void => undefined;

/**
 * What both elements share: the model, its options, the microphone and the labels.
 *
 * @fires {CustomEvent<TranscriberState>} sotto-state - `state` changed.
 * @fires {CustomEvent<{stage: string, progress: number}>} sotto-progress - The model or a file came further.
 * @fires {CustomEvent<string>} sotto-partial - The grey text, which may still change, is different.
 * @fires {CustomEvent<Segment>} sotto-segment - A segment is final.
 * @fires {CustomEvent<Transcript>} sotto-transcript - A recording or a file is done.
 * @fires {CustomEvent<Warning>} sotto-warning - Something went less than perfectly.
 * @fires {CustomEvent<SottoError>} sotto-error - A job, or loading the model, failed.
 * @csspart button - Each button.
 * @csspart record-button - The record button.
 * @csspart meter - The level meter.
 * @csspart draft - Text that may still change.
 * @csspart status - The status line and progress bar.
 * @csspart error - Each error message.
 * @csspart warning - Each warning.
 * @cssprop --sotto-font - The `font` shorthand.
 * @cssprop --sotto-color - Text.
 * @cssprop --sotto-muted-color - Hints and grey text.
 * @cssprop --sotto-background - The background.
 * @cssprop --sotto-border-color - Borders.
 * @cssprop --sotto-accent-color - The record button, progress and focus rings.
 * @cssprop --sotto-on-accent-color - Text on the accent and danger colours.
 * @cssprop --sotto-danger-color - Errors, and the button while recording.
 * @cssprop --sotto-radius - The rounding of corners.
 */
export abstract class RecordingElement extends LitElement {
  /** The URL of a pack's folder, or `hf://owner/name` for a model on the Hugging Face hub. */
  @property() model = '/models/base/';
  /** The address of the hub that an `hf://` model comes from, if it is not huggingface.co. */
  @property() hub = '';
  /** Where the model runs. */
  @property() backend: 'auto' | BackendName = 'auto';
  /** Loads the model at once, rather than when it is first needed. */
  @property({ type: Boolean }) preload = false;
  /** The spoken language, as a code such as `de`, or a shortlist such as `en de`. */
  @property() language = 'auto';
  /** `translate` gives English text for any spoken language. */
  @property() task: 'transcribe' | 'translate' = 'transcribe';
  /** Text to take style and context from. */
  @property() prompt = '';
  /** The decoding mode, as in `transcribe()`. */
  @property() decoding: DecodingMode = 'auto';
  /** Switches off the browser's echo cancellation, noise suppression and gain control. */
  @property({ type: Boolean, attribute: 'raw-audio' }) rawAudio = false;
  /** Turns the controls off, and ends a recording. */
  @property({ type: Boolean, reflect: true }) disabled = false;
  /** Labels and messages of the page's own, by name. The others follow the nearest `lang` attribute. */
  @property({ attribute: false }) labels: Partial<Labels> = {};

  @state() protected note: Note | undefined;
  protected readonly internals: ElementInternals = this.attachInternals();
  protected readonly speech: AfterComposition = new AfterComposition(this, (segment) => this.write(segment));
  protected readonly emit: Emit = (type, detail) => {
    if (type === 'sotto-state') this.#showState();
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  };
  protected readonly jobs: ElementJobs = new ElementJobs({
    emit: this.emit,
    model: () => this.#model,
    rawAudio: () => !!this.rawAudio,
    options: () => this.jobOptions(),
    write: (segment) => this.receive(segment),
  });

  readonly #localized = new Localized(this);
  #phrases: readonly Phrase[] = [];
  #holding: AbortController | undefined;
  #working: AbortController | undefined;
  #wasActive = true;

  constructor() {
    super();
    observe(this, () => [this.jobs]);
    this.jobs.subscribe(() => this.jobs.busy === !!this.#working || this.#watch());
  }

  /** The page's own names and jargon. They are not stored. */
  @property({ attribute: false })
  get phrases(): readonly Phrase[] {
    return this.#phrases;
  }

  set phrases(phrases: readonly (string | Phrase)[]) {
    if (!Array.isArray(phrases ?? [])) {
      throw new SottoError('invalid-option', '`phrases` must be an array. parsePhrases() makes one from text.');
    }
    if (phrases === this.#phrases) return;
    this.#phrases = (phrases ?? []).map((phrase) => (typeof phrase === 'string' ? { phrase } : phrase));
  }

  /** What the element is doing. */
  get state(): TranscriberState {
    return this.jobs.state;
  }

  /** The last finished recording or file as the model gave it, with times. */
  get transcript(): Transcript | undefined {
    return this.jobs.transcript;
  }

  /** Starts recording. Speech is kept from when the microphone comes on, and this resolves once the model is ready too. */
  start(): Promise<void> {
    return this.jobs.start();
  }

  /** Ends the recording, and gives its transcript if one was running. */
  stop(): Promise<Transcript | undefined> {
    return this.jobs.stop();
  }

  /** Abandons running and waiting jobs, and a download that only they need. The final text so far stays. */
  cancel(): void {
    this.jobs.cancel();
  }

  /** Moves the focus to the record button. */
  override focus(options?: FocusOptions): void {
    this.shadowRoot?.querySelector<Recorder>('sotto-recorder')?.button?.focus(options);
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#holdModel();
    // It may have been moved to another form.
    this.#watch();
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    // An element that is only being moved keeps working.
    queueMicrotask(() => {
      if (this.isConnected) return;
      this.cancel();
      this.#holdModel();
    });
  }

  /** Whether the element can take no speech. */
  protected abstract get inactive(): boolean;

  /** The control that the text goes into, and its form. */
  protected abstract get destination(): { control: Element; form: HTMLFormElement | null } | undefined;

  /** Puts final speech into the text. */
  protected abstract write(segment: Segment): void;

  protected get say(): Say {
    return this.#localized.say;
  }

  /** The phrases that the model listens for. It is the same array for as long as they are unchanged. */
  protected get activePhrases(): readonly Phrase[] {
    return this.phrases;
  }

  protected async jobOptions(): Promise<ListenOptions> {
    const { task, prompt, decoding } = this;
    const languages = String(this.language ?? '').match(/[^\s,]+/g) ?? [];
    const language = languages.length > 1 ? languages : languages[0];
    const set = Object.entries({ language, task, prompt, decoding }).filter(([, value]) => value);
    return { ...Object.fromEntries(set), phrases: this.activePhrases };
  }

  protected receive(segment: Segment): void {
    this.speech.add(segment);
    this.requestUpdate();
  }

  protected override updated(changed: PropertyValues): void {
    if (['model', 'hub', 'backend', 'preload'].some((name) => changed.has(name))) this.#holdModel();
    if (this.inactive && this.#wasActive) this.jobs.dictation.stop();
    this.#wasActive = !this.inactive;
    if (this.state === 'recording') this.jobs.dictation.setPhrases(this.activePhrases);
  }

  get #model(): SharedModel {
    return SharedModel.for(this.model || DEFAULT_MODEL, this.backend || 'auto', this.hub);
  }

  /** Takes the new hold before it releases the old one, so that a download which is still wanted goes on. */
  #holdModel(): void {
    const [earlier, holding] = [this.#holding, new AbortController()];
    this.#holding = holding;
    if (this.isConnected) holding.signal.addEventListener('abort', this.#model.hold().release);
    if (this.isConnected && this.preload && this.hasUpdated) void this.jobs.preload(holding.signal);
    earlier?.abort();
  }

  #showState(): void {
    if (this.state === 'idle' || this.note?.message[0] !== 'waitingToSend') this.note = undefined;
    this.internals.states.clear();
    if (this.state !== 'idle') this.internals.states.add(this.state);
  }

  /** Watches the form and the element's visibility for as long as there are jobs. */
  #watch(): void {
    this.#working?.abort();
    this.#working = this.jobs.busy ? new AbortController() : undefined;
    if (!this.#working) return;
    const { signal } = this.#working;
    const { control, form } = this.destination ?? {};
    const onHold = (): void => {
      this.note = { message: ['waitingToSend'] };
    };
    if (control && form)
      guardForm({ jobs: this.jobs, control, form, flush: () => this.speech.flush(), onHold }, signal);
    this.#stopOutOfSight(signal);
  }

  /** A dialog that closes takes the Stop button with it. An element that was hidden all along is the page's to stop. */
  #stopOutOfSight(signal: AbortSignal): void {
    let wasInSight = false;
    const check = (): void => {
      const isInSight = this.checkVisibility({ visibilityProperty: true });
      if (wasInSight && !isInSight) this.jobs.dictation.stop();
      wasInSight = isInSight;
    };
    check();
    const timer = setInterval(check, SIGHT_CHECK_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
  }
}
