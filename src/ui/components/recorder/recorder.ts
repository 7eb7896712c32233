import { css, html, LitElement, nothing, type TemplateResult } from 'lit';
import { property, state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import { clock } from '../../../transcript/clock.ts';
import { define, textOf } from '../../dom.ts';
import { inEnglish, type Say } from '../../labels/say.ts';
import { observe } from '../../observable.ts';
import { icon } from '../icons.ts';
import { theme } from '../theme.ts';
import type { Dictation } from './dictation.ts';
import { LevelMeter, listMicrophones } from './microphone.ts';

const BARS = 16;
const TICK_MS = 100;
const LABELS = { idle: 'record', starting: 'cancel', recording: 'stop', finishing: 'finishing' } as const;

/** A tab or screen as a source of sound, offered beside the microphones. */
export interface ShareChoice {
  value: string;
  label: string;
  /** For the toolbar, once it is chosen. */
  short: string;
}

/**
 * The record button, with the level meter and the choice of source. Fires `record` to ask for a recording, and `choose`
 * with the value of the share that was chosen, or none for a microphone.
 */
export class Recorder extends LitElement {
  static override shadowRootOptions: ShadowRootInit = { mode: 'open', delegatesFocus: true };
  static override styles = [
    theme,
    css`
      :host { display: flex; align-items: center; gap: 12px; min-width: 0; }
      button { min-width: 108px; padding: 0 16px 0 13px; border-radius: calc(var(--_radius) * 2); font-weight: 600; }
      button[aria-disabled='true'] { cursor: progress; }
      /* Devices' names are too long for a toolbar, so the menu lies unseen over a short label. */
      .picker { position: relative; flex: none; gap: 4px; padding: 0 8px; min-height: 36px; border-radius: var(--_radius); color: var(--_muted); }
      .picker:hover { background: var(--_hover); }
      .picker:has(:focus-visible) { outline: 2px solid var(--_accent); }
      .picker select, .picker select:disabled { position: absolute; inset: 0; width: 100%; min-height: 0; opacity: 0; }
      .meter { display: flex; align-items: center; gap: 2px; height: 24px; overflow: hidden; }
      .meter i { flex: none; width: 3px; height: 3px; border-radius: 2px; background: var(--_danger); forced-color-adjust: none; }
      .time { font-variant-numeric: tabular-nums; }
      :host([compact]) { flex: none; gap: 8px; }
      :host([compact]) button { min-width: 36px; padding: 0; aspect-ratio: 1; }
      :host([compact]) .meter { justify-content: end; width: 28px; }
      @media (pointer: coarse) { :host([compact]) button { min-width: 42px; } }
    `,
  ];

  @property({ attribute: false }) dictation!: Dictation;
  @property({ attribute: false }) say: Say = inEnglish;
  @property({ type: Boolean }) disabled = false;
  /** Shows only the button's icon and a short meter. */
  @property({ type: Boolean, reflect: true }) compact = false;
  /** Where a paused recording will go on, in seconds. */
  @property({ attribute: false }) resumeAt: number | undefined;
  @property({ attribute: false }) shares: readonly ShareChoice[] = [];
  /** The one of `shares` that is chosen. */
  @property({ attribute: false }) share: ShareChoice | undefined;
  @state() private devices: MediaDeviceInfo[] = [];
  @state() private seconds = 0;

  #stopMeter: (() => void) | undefined;

  constructor() {
    super();
    observe(this, () => [this.dictation]);
  }

  /** The record button. */
  get button(): HTMLElement | undefined {
    return this.shadowRoot?.querySelector('button') ?? undefined;
  }

  override connectedCallback(): void {
    super.connectedCallback();
    navigator.mediaDevices?.addEventListener('devicechange', this.#listDevices);
    void this.#listDevices();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    navigator.mediaDevices?.removeEventListener('devicechange', this.#listDevices);
  }

  protected override updated(): void {
    const { state, stream } = this.dictation;
    if (state === 'recording' && stream && this.isConnected) {
      this.#stopMeter ??= this.#startMeter(stream);
    } else {
      this.#stopMeter?.();
      this.#stopMeter = undefined;
    }
  }

  protected override render(): TemplateResult {
    const { state } = this.dictation;
    const { compact, say } = this;
    const idle = state === 'idle';
    const label = idle && this.resumeAt !== undefined ? 'Resume' : say(idle && compact ? 'dictate' : LABELS[state]);
    const tip = compact ? label : nothing;
    return html`
      <button type="button" part="button record-button" class="primary ${state === 'recording' ? 'danger' : ''}"
        ?disabled=${this.disabled && idle} aria-disabled=${state === 'finishing'} aria-label=${tip} title=${tip} @click=${this.#toggle}>
        ${icon(idle ? (this.share ? 'screen' : 'microphone') : 'stop')}${compact ? nothing : label}
      </button>
      ${state === 'recording' ? this.#renderMeter() : nothing}
      ${idle && !compact && (this.devices.length > 1 || this.shares.length > 0) ? this.#renderSources() : nothing}
    `;
  }

  #renderMeter(): TemplateResult {
    return html`
      <div class="meter" part="meter" aria-hidden="true">${Array.from({ length: BARS }, () => html`<i></i>`)}</div>
      <span class="time" role="timer" aria-label=${this.say('recordingTime')} ?hidden=${this.compact}>${clock((this.resumeAt ?? 0) + this.seconds)}</span>
    `;
  }

  #renderSources(): TemplateResult {
    const { shares, share, dictation, say } = this;
    const devices = this.devices.length > 1 ? this.devices : [];
    const device = devices.find(({ deviceId }) => deviceId === dictation.deviceId);
    const choose = (event: Event): void => {
      const chosen = shares.find(({ value }) => value === textOf(event));
      if (!chosen) dictation.deviceId = textOf(event);
      this.dispatchEvent(new CustomEvent('choose', { detail: chosen?.value }));
      this.requestUpdate();
    };
    const current = share?.value ?? device?.deviceId ?? '';
    const option = (value: string, label: string): TemplateResult =>
      html`<option value=${value} .selected=${live(value === current)}>${label}</option>`;
    return html`<div class="picker row" part="microphone" title=${(share ?? device)?.label ?? say('defaultMicrophone')}>
      <span part="microphone-label" aria-hidden="true">${share?.short ?? say('microphone')}</span>${icon('down')}
      <select aria-label=${shares.length ? 'Sound to record' : say('microphone')} ?disabled=${this.disabled} @change=${choose}>
      ${option('', say('defaultMicrophone'))}
      ${devices.map(({ deviceId, label }) => option(deviceId, label))}
      ${shares.length ? html`<optgroup label="Online meetings">${shares.map(({ value, label }) => option(value, label))}</optgroup>` : nothing}
    </select></div>`;
  }

  #toggle({ detail: clicks }: MouseEvent): void {
    // The second click of a double one would stop what the first has started, or start what it has stopped.
    if (clicks > 1) return;
    if (this.dictation.state === 'idle') this.dispatchEvent(new Event('record'));
    else this.dictation.stop();
  }

  readonly #listDevices = async (): Promise<void> => {
    this.devices = await listMicrophones();
  };

  #startMeter(stream: MediaStream): () => void {
    void this.#listDevices();
    const meter = new LevelMeter(stream);
    const levels = new Array<number>(BARS).fill(0);
    const began = performance.now();
    const timer = setInterval(() => {
      levels.shift();
      levels.push(meter.read());
      this.renderRoot.querySelectorAll('i').forEach((bar, index) => {
        bar.style.height = `${3 + 21 * levels[index]}px`;
      });
      this.seconds = Math.floor((performance.now() - began) / 1000);
    }, TICK_MS);
    return () => {
      clearInterval(timer);
      meter.close();
      this.seconds = 0;
    };
  }
}

define('sotto-recorder', Recorder);
