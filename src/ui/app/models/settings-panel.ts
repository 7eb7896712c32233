import { html, nothing, type TemplateResult } from 'lit';
import { state } from 'lit/decorators.js';
import { live } from 'lit/directives/live.js';
import { define, isChecked, textOf } from '../../dom.ts';
import { observe } from '../../observable.ts';
import { size } from '../../wording.ts';
import { type Choices, settings } from '../settings.ts';
import { View } from '../view.ts';
import { engine } from './engine.ts';
import './model-list.ts';
import { renderModelStatus, renderUnmetChoices } from './model-status.ts';

const BACKENDS = { auto: 'Automatic', webgpu: 'Graphics card (WebGPU)', wasm: 'Processor (WebAssembly)' };
const THEMES = { system: 'Same as the system', light: 'Light', dark: 'Dark' };

function renderChoice(label: string, key: keyof Choices, options: Record<string, string>): TemplateResult {
  return html`<div class="row field">
    <label class="grow" for="choice-${key}">${label}</label>
    <select id="choice-${key}" @change=${(event: Event) => settings.set({ [key]: textOf(event) })}>
      ${Object.entries(options).map(([value, text]) => html`<option value=${value} .selected=${value === settings.values[key]}>${text}</option>`)}
    </select>
  </div>`;
}

/** The choice of model and back end, the microphone, storage, and appearance. */
export class SettingsPanel extends View {
  @state() private storage = '';
  #measuredFor: unknown;

  constructor() {
    super();
    observe(this, () => [engine, settings]);
  }

  override connectedCallback(): void {
    super.connectedCallback();
    void engine.surveyStorage();
  }

  protected override updated(): void {
    if (engine.stored !== this.#measuredFor) void this.#measureStorage();
    this.#measuredFor = engine.stored;
  }

  protected override render(): TemplateResult {
    const translate = (event: Event): void => settings.set({ translate: isChecked(event) });
    const { translates } = engine.abilities();
    return html`
      <section>
        <h3 id="models">Model</h3>
        <app-model-list></app-model-list>
        <label class="check"><input type="checkbox" .checked=${live(settings.values.translate && translates)} ?disabled=${!translates} @change=${translate}>
          Translate speech into English${translates ? nothing : html`<span class="small muted">Not with this model</span>`}</label>
        <label class="check"><input type="checkbox" .checked=${settings.values.speakers} @change=${(event: Event) => settings.set({ speakers: isChecked(event) })}>
          Tell speakers apart</label>
        ${renderUnmetChoices()}
      </section>
      <section>
        ${renderChoice('Run on', 'backend', BACKENDS)}
        ${engine.model?.transcriber ? html`<div class="model-status small">${renderModelStatus(true)}</div>` : nothing}
        <p class="small"><a class="link" href="benchmark.html" target="_blank">Benchmark this device</a></p>
      </section>
      <section>
        <h3>Microphone</h3>
        <label class="check explained"><input type="checkbox" .checked=${!settings.values.rawAudio} @change=${(event: Event) => settings.set({ rawAudio: !isChecked(event) })}>
          <span>Reduce echo and noise, and even out the volume<span class="small muted">Applies from the next recording. Keep it on when a meeting plays through loudspeakers.</span></span></label>
      </section>
      <section>${renderChoice('Appearance', 'theme', THEMES)}</section>
      <section><h3>Storage</h3><p class="small muted">${this.storage}</p></section>
    `;
  }

  async #measureStorage(): Promise<void> {
    try {
      const [{ usage = 0, quota = 0 }, kept] = await Promise.all([
        navigator.storage.estimate(),
        navigator.storage.persisted(),
      ]);
      const outlook = kept
        ? 'The browser keeps it until you delete it.'
        : 'The browser may clear it when the disk runs low; installing Sotto usually prevents that.';
      this.storage = `Models, transcripts and their sound use ${size(usage)} of the ${size(quota)} allowed. ${outlook}`;
    } catch {
      this.storage = 'The browser allows no storage here, so nothing is kept after this page closes.';
    }
  }
}

define('app-settings', SettingsPanel);
